import json
import shlex
import sys

import numpy as np
import pandas as pd
import pytest

import fdkit
import fdlib
from fdkit.cli import main, shell
from tests.cells import complex_normal
from tests.fdkit.files.matlab import save_v5

CELL = fdlib.Scenario().draw(2)
COUPLING = complex_normal(np.random.default_rng(0), 6, 6) / 20


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fdkit.save_cell(CELL, "cell.mat")
    np.savez("two.npz", **{"it's $(x)": COUPLING, "other": COUPLING[:2]})
    np.save("users.npy", np.hstack([CELL.h_ul, CELL.h_dl])[:, :6].T)
    np.savetxt("db.txt", 20 * np.log10(abs(COUPLING)))
    save_v5("partial.mat", {"h_si": CELL.h_si, "h_ul": CELL.h_ul})


def split(arguments):
    assert main(["split", *shlex.split(arguments), "--json", "out/result.json"]) == 0
    with open("out/result.json") as file:
        return json.load(file)


def test_a_cell(capsys, tmp_path):
    result, best = split("cell.mat --picture a.PNG"), fdkit.solve(CELL, "exhaustive")
    assert (result["x"], result["sum_se"]) == (best.x.tolist(), best.sum_se)
    assert result["split"]["sum_se"] == fdkit.solve(CELL, "split").sum_se
    printed = capsys.readouterr().out
    assert "counted from 0" in printed
    assert "receiving:    " + " ".join(map(str, result["receiving"])) in printed
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["joint", "half-duplex"])
def test_a_designed_cell_can_be_saved(method):
    result = split(f"cell.mat --method {method} --save-cell designed.npz")
    assert fdlib.evaluate(fdkit.load_cell("designed.npz"), result["x"]).sum_se == result["sum_se"]


def test_a_hint_can_be_pasted_into_a_shell(capsys):
    assert main(["split", "two.npz"]) == 1
    hint = capsys.readouterr().err.split("as in ")[1].split(", from")[0]
    cell = fdlib.Scenario(coupling=COUPLING, cancellation_db=60).draw(3)
    result = split(f"two.npz {hint} --cancellation-db 60 --seed 3 --n-rx 2")
    assert result["sum_se"] == fdkit.solve(cell, "exhaustive", n_rx=2).sum_se


def test_user_channels_and_decibels(capsys):
    assert len(split("users.npy --users --transpose --n-dl 2")["user_se"]) == 6
    assert "zero phase" in split("db.txt --db")["input"]
    assert capsys.readouterr().out.count("fdlib wire") == 1  # for the coupling alone


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.csv", "no such file"),
        ("db.txt", "Pass --db to read"),
        ("db.txt --db --si-db 90", "sign is negative"),
        ("users.npy", "Pass --users"),
        ("users.npy --users", "Pass --transpose"),
        ("partial.mat", "also needs"),
        ("cell.mat --si-db -80", "--si-db does not apply"),
        ("cell.mat --method jont", "Did you mean 'joint'"),
        ("cell.mat --json cell.mat", "would overwrite"),
        ("cell.mat --picture a.doc", "file type"),
    ],
)
def test_errors_are_one_line(capsys, arguments, message):
    assert main(["split", *arguments.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_hint_to_wire_runs_without_the_command_on_the_path(tmp_path, monkeypatch, capsys):
    path = tmp_path / "my array.txt"
    np.savetxt(path, -40.0 - np.arange(64).reshape(8, 8) % 7)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["split", str(path), "--db"]) == 0
    hint = capsys.readouterr().out.rpartition("run: ")[2].strip()
    words = [sys.executable, "-m", "fdlib", "wire", "--db", "--", str(path)]
    assert hint == " ".join(map(shell.quoted, words))


def two_panels(size):
    """Free space from a line of antennas to another line beside it."""
    distances = 10 + np.subtract.outer(range(size), range(size)) / 2
    return np.exp(-2j * np.pi * distances) / (4 * np.pi * distances)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"H": two_panels(16)}, "two panels"),
        ({"Y": COUPLING}, "admittances"),
        ({"H": COUPLING * (np.arange(6) != 2)}, "columns 2 (from 0) are all zero"),
    ],
)
def test_a_doubtful_coupling_is_refused_unless_as_is(capsys, variables, message):
    np.savez("a.npz", **variables)
    assert main(["split", "a.npz"]) == 1
    assert message in (refusal := capsys.readouterr().err) and "--as-is" in refusal
    assert len(split("a.npz --as-is")["x"]) == len(*variables.values())
    assert not capsys.readouterr().err


def test_a_carrier_that_is_not_the_files_is_refused(capsys, tmp_path):
    (tmp_path / "a.s2p").write_text("# GHz S RI R 50\n28 0.1 0 0.02 0.01 0.02 0.01 0.1 0\n")
    assert main(["split", "a.s2p", "--carrier-hz", "3e9"]) == 1
    assert "S is that at 2.8e+10 Hz" in capsys.readouterr().err


def test_labels_that_turn_a_table_are_not_undone_by_transpose(capsys):
    pd.DataFrame(COUPLING.T).add_prefix("rx").add_prefix("tx", axis=0).to_csv("a.csv")
    assert main(["split", "a.csv", "--transpose"]) == 1
    assert "already put the receivers in the rows" in capsys.readouterr().err
    meant = fdkit.solve(fdlib.Scenario(coupling=COUPLING).draw(0), "search")
    for arguments in "a.csv", "a.csv --as-is --transpose":
        assert split(arguments)["sum_se"] == pytest.approx(meant.sum_se)
