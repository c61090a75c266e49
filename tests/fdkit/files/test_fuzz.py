"""Mutated copies of valid files: each gives a finite matrix or a FileError."""

import contextlib

import numpy as np
import pytest

from fdkit import FileError, read_matrix
from tests.cells import ROOT
from tests.fdkit.files import test_labelled, test_touchstone

TEXTS = {
    name: ("a.csv", text.encode(), options)
    for name, (text, options, _) in test_labelled.READ.items()
}
BODY = test_touchstone.numbers(test_touchstone.S4)
SAMPLES = TEXTS | {
    "version 1": ("a.s4p", f"# GHz Y RI R 50\n{BODY}".encode(), {}),
    "version 2": ("a.ts", test_touchstone.version_2("# Z RI", 4, "", BODY).encode(), {}),
    **{
        path.stem: ("a.mat", path.read_bytes(), {"name": "s(2).H"})
        for path in sorted((ROOT / "tests/data").glob("octave_*"))
    },
}
SPLICES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"(",
    b"]",
    b"-",
    b" ",
    b"9" * 12,
    b"nan",
    b"\xff\xff\xff\x7f",
    b"\0",
]


def mutated(content, rng):
    for _ in range(rng.integers(1, 4)):
        start, other = rng.integers(len(content) + 1, size=2)
        splice = [*SPLICES, content[other : other + 40], rng.bytes(1)][
            rng.integers(len(SPLICES) + 2)
        ]
        removed = rng.choice([0, len(splice), len(splice), 30, len(content)])
        content = content[:start] + splice + content[start + removed :]
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("name", "content", "options"), SAMPLES.values(), ids=SAMPLES)
def test_mutations(tmp_path, name, content, options):
    rng = np.random.default_rng(0)
    for _ in range(25 if name == "a.csv" else 200):
        (tmp_path / name).write_bytes(mutated(content, rng))
        with contextlib.suppress(FileError):
            matrix = read_matrix(tmp_path / name, **options)
            assert matrix.ndim == 2 and matrix.size and np.isfinite(matrix).all()
