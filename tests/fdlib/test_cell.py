import dataclasses
import io
import pickle

import numpy as np
import pytest

import fdkit
import fdlib

CELL = fdlib.Scenario(n_ul=2, n_dl=3).draw()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h_ul": CELL.h_ul.T}, "h_ul.*transposed"),
        ({"h_ue": CELL.h_ue.T}, "h_ue.*transposed"),
        ({"precoder": CELL.precoder[:, :2]}, r"precoder must have shape \(8, 3\)"),
        ({"h_si": CELL.h_si[:4]}, "square"),
        ({"h_dl": CELL.h_dl * np.nan}, "h_dl holds NaN"),
        ({"h_dl": "channel"}, "array of numbers"),
        ({"ul_power": [-1, 1]}, "negative"),
        ({"ul_power": [1j, 1]}, "real"),
        ({"noise_bs": -90}, "watts"),
        ({"kappa": -120}, "not dB"),
    ],
)
def test_bad_fields(change, message):
    with pytest.raises(ValueError, match=message):
        dataclasses.replace(CELL, **change)


def test_a_cell_cannot_change():
    source = np.array(CELL.h_ul)
    cell = dataclasses.replace(CELL, h_ul=source)
    source[:] = 0
    assert cell == CELL
    for copy in (cell, pickle.loads(pickle.dumps(cell))):
        with pytest.raises(ValueError, match="read-only"):
            copy.h_ul[0] = 0


def test_summaries_are_short_and_escape_text():
    big = fdlib.Scenario(n_antennas=256, coupling=np.ones((256, 256)))
    solution = fdlib.Solution.of(big.draw(), np.ones(256), "<b>mine</b>")
    for thing in (big, big.draw(), solution):
        assert len(repr(thing)) < 600
    assert "&lt;b&gt;mine" in solution._repr_html_()


def test_printing_on_a_stream_without_greek(monkeypatch):
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(
        fdlib.Scenario().draw(),
        fdkit.solve(fdlib.Scenario(n_antennas=40).draw(), "split"),
        flush=True,
    )
    assert b"kappa -120.0 dB, beta" in stream.buffer.getvalue()


def test_copies_keep_the_fields_of_a_subclass():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Priced(fdlib.Cell):
        price: float = 0.0

    drawn = fdlib.Scenario(csi_error_db=-20).draw()
    cell = Priced(**vars(drawn), price=3.0)
    capped, seen = cell.impaired(max_se=4), cell.estimate()
    assert (type(capped), capped.price, capped.max_se) == (Priced, 3, 4)
    assert (type(seen), seen.price) == (Priced, 3) and np.array_equal(seen.h_ul, drawn.known.h_ul)
