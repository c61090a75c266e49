"""Whatever numbers a plain matrix holds, it comes back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fdkit import read_matrix
from tests.fdkit.files.plain import WRITERS, random_matrix


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_plain_matrices_come_back_right(tmp_path, name):
    rng = np.random.default_rng(list(name.encode()))
    for _ in range(150 if name == "sheet.xlsx" else 400):
        stored, options, gains = random_matrix(rng)
        WRITERS[name](path := tmp_path / name, stored)
        assert_allclose(read_matrix(path, **options), gains, rtol=1e-12, err_msg=str(stored))
