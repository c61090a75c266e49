"""Whatever numbers a plain matrix holds, it comes back, or else `as_is` gives it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fdkit import FileError, read_matrix
from tests.cells import complex_normal
from tests.fdkit.files.plain import WRITERS, random_matrix

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", WRITERS)
def test_plain_matrices_come_back_right(tmp_path, name):
    rng = np.random.default_rng(list(name.encode()))
    count, doubted = 50 if name == "sheet.xlsx" else 150, 0
    for _ in range(count):
        stored, options, gains = random_matrix(rng)
        WRITERS[name](path := tmp_path / name, stored)
        try:
            matrix = read_matrix(path, **options)
        except FileError as error:  # some of the patterns are those of a sweep or a total
            assert "as_is=True" in str(error)
            matrix, gains, doubted = read_matrix(path, as_is=True), stored, doubted + 1
        assert_allclose(matrix, gains, rtol=1e-12, err_msg=str(stored))
    assert doubted < count / 10


ORDINARY = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "uniform": lambda rng, shape: rng.random(shape),
    "complex": lambda rng, shape: complex_normal(rng, *shape),
    "magnitudes": lambda rng, shape: abs(complex_normal(rng, *shape)),
    "path losses": lambda rng, shape: rng.random(shape) * 10 ** -rng.uniform(2, 5, shape[1]),
    "dB of fading": lambda rng, shape: 20 * np.log10(abs(complex_normal(rng, *shape))),
    "dB of whole losses": lambda rng, shape: rng.integers(15, 50, shape),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_no_doubt_fires_on_ordinary_random_matrices(tmp_path, kind):
    rng = np.random.default_rng(0)
    for shape in [(2, 2), (3, 3), (4, 2), (4, 3), (4, 4), (2, 8), (4, 8), (8, 4), (8, 8)] * 10:
        np.savetxt(path := tmp_path / "a.csv", ORDINARY[kind](rng, shape), delimiter=",")
        assert read_matrix(path, db=kind.startswith("dB") or None).shape == shape
