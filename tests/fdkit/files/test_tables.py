import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fdkit import FileError, read_matrix
from tests.cells import complex_normal

H = complex_normal(np.random.default_rng(0), 4, 4).round(4)
WIDE = complex_normal(np.random.default_rng(1), 12, 12) * 1e-3


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, encoding="utf-8", **options):
        path = tmp_path_factory.getbasetemp() / "Table.CSV"
        path.write_bytes(text.encode(encoding))
        return read_matrix(path, **options)

    return read


@given(
    number=st.sampled_from(
        ["{:.4f}{:+.4f}j", "{:.4e}{:+.4e}i", "({:.4f}{:+.4f}j)", "{:.4f}", "spaced"]
    ),
    layout=st.sampled_from([",", ", ", ";", "\t", " ", "   ", ";,", "\t,", " ,"]),
    top=st.sampled_from(
        ["", "Coupling at 2.4 GHz, lab 3\n\n", "# Messung für 4 Ports\n", "header"]
    ),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
)
def test_ordinary_variants(read, number, layout, top, ending, encoding):
    delimiter, decimal = (layout[0], ",") if layout[1:] == "," else (layout, ".")

    def cell(z):
        if number == "spaced":
            return f"{z.real:.4f} {'+-'[int(z.imag < 0)]} {abs(z.imag):.4f}i".replace(".", decimal)
        return number.format(z.real, z.imag).replace(".", decimal)

    if top == "header":
        top = delimiter.join(f"tx{k}" for k in range(4)) + "\n"
    text = top + "".join(delimiter.join(map(cell, row)) + "\n" for row in H)
    expected = H.real if number == "{:.4f}" else H
    assert_allclose(read(text.replace("\n", ending), encoding), expected, atol=1e-9)


def savetxt(matrix, **options):
    buffer = io.StringIO()
    np.savetxt(buffer, matrix, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "write",
    [
        savetxt,
        lambda h: savetxt(h, delimiter=",", header="made by numpy"),
        str,
        repr,
        lambda h: str(h.tolist()),
        lambda h: pd.DataFrame(h).to_csv(),
        lambda h: pd.DataFrame(h).to_csv(index=False),
        lambda h: pd.DataFrame(h).to_csv(header=False, sep="\t"),
        lambda h: (
            pd.DataFrame(h).add_prefix("tx").add_prefix("rx", axis=0).iloc[::-1, ::-1].to_csv()
        ),
        lambda h: pd.DataFrame(h).add_prefix("tx").assign(note="checked").to_csv(index=False),
        lambda h: "H = [" + "; ".join(" ".join(map(str, row)) for row in h) + "];",
        lambda h: "".join("[" + ", ".join(map(str, row)) + "]\n" for row in h),
        lambda h: "".join(",".join(f"[{v}]" for v in row) + ",\n" for row in h),
    ],
)
@pytest.mark.parametrize("matrix", [H, H.real, WIDE], ids=["complex", "real", "wide"])
def test_what_tools_write(read, write, matrix):
    assert_allclose(read(write(matrix)), matrix, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2,3\n4,5,6\n7,8,9", np.arange(1, 10).reshape(3, 3)),
        ("1+2i 3-4i\n5 -6i\n", [[1 + 2j, 3 - 4j], [5, -6j]]),
        ("H =\n\n   1.0e-03 *\n\n  0.1 0.2\n  0.3 0.4\n", [[1e-4, 2e-4], [3e-4, 4e-4]]),
        ('"0,1","−0,2"\n"0,3","1D-1"\n', [[0.1, -0.2], [0.3, 0.1]]),
        (
            "sep=;\n0.1+j0.2;0.3\n;\n0.4;0.5-0.6*i\nexported 2024\n",
            [[0.1 + 0.2j, 0.3], [0.4, 0.5 - 0.6j]],
        ),
    ],
)
def test_hand_written_tables(read, text, expected):
    assert_allclose(read(text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1,0.2\n0.3,\n", "line 2, column 2.*empty cell"),
        (",0.2\n0.3,0.4\n", "line 1, column 1.*empty cell"),
        ("nan,NaN\n0.3,0.4\n", "line 1, column 1.*NaN"),
        ("#N/A,0.2\n0.3,0.4\n", "line 1.*not a number"),
        ("0.1,O.2\n0.3,0.4\n0.5,0.6\n", "line 1.*not a number"),
        ("0.1,0.2,0.3\n0.1,0.2,0.3\n0.4", "cut off"),
        ("[[0.1, 0.2], [0.3, 0.4]", "cut off"),
        (savetxt(WIDE.real)[:-6], "cut off"),
        ("0.1;1,234\n0.3;0.4\n", "decimals or thousands"),
        ("0.1,(0.2)\n0.3,0.4\n", "negative"),
        ("re,im,im\n0.1,0.2,0.5\n0.3,0.4,0.1\n", "real and imaginary"),
        ("no numbers here\n", "no table"),
        ("", "empty"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_word_is_quoted_as_it_was_typed(read, encoding):
    with pytest.raises(FileError, match="'Größe', which is not a number"):
        read("0.1,0.2,0.3\n0.4,Größe,0.5\n0.6,0.7,0.8\n", encoding)


def test_utf_16_without_its_mark_is_refused_by_name(read):
    with pytest.raises(FileError, match=r"UTF-16.*save it as UTF-8"):
        read("0.1,0.2\n0.3,0.4\n", "utf-16-le")


@pytest.mark.parametrize("text", ["0,-40\n-20,0\n", "0 40\n20 0\n", "In dB\n0;-40\n-20;0\n"])
def test_decibels(read, text):
    with pytest.raises(FileError, match=r"dB.*db=True.*phase taken as zero"):
        read(text)
    assert_allclose(read(text, db=True), [[1, 0.01], [0.1, 1]])
    assert abs(read(text, db=False)[0, 1]) == 40
