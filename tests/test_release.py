"""What release 1.0.0 offered, as recorded by running it, is still there."""

import dataclasses
import importlib
import inspect
import json
import pickle

import numpy as np
import pytest

import fdlib
from fdlib.cli.parameters import defaults_of
from fdlib.solvers import options_of
from tests.cells import ROOT

RELEASE = json.loads((ROOT / "tests/data/release_1.0.json").read_text())
CELL = fdlib.Scenario(si_db=-90).draw(1, 2)


@pytest.mark.parametrize(("name", "parameters"), RELEASE["names"].items())
def test_names_and_the_order_of_their_parameters(name, parameters):
    module, attribute = name.split(":")
    value = getattr(importlib.import_module(module), attribute)
    if parameters:
        ranked = sorted(inspect.signature(value).parameters.values(), key=lambda p: p.kind)
        assert [p.name for p in ranked][: len(parameters)] == parameters


@pytest.mark.parametrize("method", RELEASE["options"])
def test_options_and_results(method):
    assert RELEASE["options"][method].items() <= options_of(method).items()
    assert fdlib.solve(CELL, method).sum_se == pytest.approx(RELEASE["sum_se"][method], abs=1e-3)


def test_notebook_parameters_figure_columns_and_make_targets():
    for name, parameters in RELEASE["notebooks"].items():
        assert set(parameters) <= defaults_of(ROOT / f"notebooks/{name}.ipynb").keys()
    for name, columns in RELEASE["columns"].items():
        for path in (ROOT / "figures").glob(name.replace(".csv", "*.csv")):
            assert path.read_text("utf-8").partition("\n")[0] == columns
        assert (ROOT / "figures" / name).exists()
    for target in RELEASE["targets"]:
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_pickles():
    scenario, cell, solution = pickle.loads((ROOT / "tests/data/release_1.0.pickle").read_bytes())
    assert scenario.draw(1, 2) == CELL and np.allclose(cell.h_ul, CELL.h_ul, atol=0)
    assert solution.sum_se == pytest.approx(fdlib.solve(cell, "split").sum_se)
    assert "split" in repr(solution) and solution.bound is None


def test_a_plain_cell_keeps_its_fields_and_its_format(tmp_path):
    np.savez(tmp_path / "a.npz", **dataclasses.asdict(CELL))
    assert fdlib.load_cell(tmp_path / "a.npz") == CELL
    fdlib.save_cell(CELL, tmp_path / "b.npz")
    assert np.load(tmp_path / "b.npz")["format_version"] == 1
