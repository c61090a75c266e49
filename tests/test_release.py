"""What each release offered, as recorded by running it, is still there."""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import pickle
import sys
import warnings

import numpy as np
import pytest
from fdlib.solvers import options_of

import fdlib
from fdkit.cli import COMMANDS
from fdkit.cli.source import Notebook
from tests.cells import ROOT

RELEASES = {
    version: json.loads((ROOT / f"tests/data/release_{version}.json").read_text("utf-8"))
    for version in ("1.0", "1.1", "1.2", "1.3", "1.4", "1.5")
}
NEVER_IN_THE_MANUAL = {"fdkit.networks.fades:MAX_FADES", "fdkit.networks.fades:Placed"}
CELL = fdlib.Scenario(si_db=-90).draw(1, 2)
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


@each_release
def test_names_and_the_order_of_their_parameters(release):
    for name, parameters in release["names"].items():
        if name in NEVER_IN_THE_MANUAL:
            continue
        module, attribute = name.split(":")
        value = getattr(importlib.import_module(module), attribute)
        if parameters:
            found = inspect.signature(value).parameters.values()
            in_order = [p.name for p in found if p.kind == p.POSITIONAL_OR_KEYWORD]
            old = [p for p in in_order if p in parameters]
            assert set(parameters) <= {p.name for p in found}, name
            assert parameters[: len(old)] == old == in_order[: len(old)], name


@each_release
def test_options_and_results(release):
    for method, options in release["options"].items():
        assert options.items() <= options_of(method).items()
        assert fdlib.solve(CELL, method).sum_se == pytest.approx(
            release["sum_se"][method], abs=1e-3
        )


@each_release
def test_notebook_parameters_figure_columns_and_make_targets(release):
    for name, parameters in release["notebooks"].items():
        assert set(parameters) <= Notebook.read(ROOT / f"notebooks/{name}.ipynb").defaults.keys()
    for name, columns in release["columns"].items():
        header = (ROOT / "figures" / name).read_text("utf-8").partition("\n")[0]
        assert f"{header},".startswith(f"{columns},"), name
    for target in release["targets"]:
        assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8")


@pytest.mark.parametrize("version", [version for version in RELEASES if version != "1.0"])
def test_figure_files_and_flags(version):
    assert all((ROOT / "figures" / name).exists() for name in RELEASES[version]["figures"])
    for name, flags in RELEASES[version]["flags"].items():
        COMMANDS[name].add_arguments(parser := argparse.ArgumentParser())
        assert set(flags) <= parser._option_string_actions.keys()


def test_impaired_pickles_and_cell_files():
    content = (ROOT / "tests/data/release_1.1.pickle").read_bytes()
    scenario, cell, solution, wiring = pickle.loads(content)
    assert np.allclose(scenario.draw(1, 2).known.h_ul, cell.known.h_ul, atol=0) and repr(scenario)
    assert fdlib.load_cell(ROOT / "tests/data/cell_format_2.npz") == cell
    assert solution.sum_se == pytest.approx(fdlib.solve(cell, "split").sum_se)
    assert (wiring.verdict, wiring.what_if, wiring.warnings) == ("a verdict", None, ())


@pytest.mark.parametrize(
    "version", [version for version in RELEASES if version not in ("1.0", "1.1")]
)
def test_pickles_of_the_benchmark_and_of_arrays(version):
    old = pickle.loads((ROOT / f"tests/data/release_{version}.pickle").read_bytes())
    cell, solution = old["scenario"].draw(1, 2), old["solution"]
    assert np.allclose(cell.h_ul, solution.cell.h_ul, rtol=1e-5, atol=0)
    assert solution.sum_se == pytest.approx(fdlib.solve(solution.cell).sum_se)
    assert old["dataset"].score(old["dataset"].x).is_optimal.all()
    assert isinstance(old["box"], fdlib.BoxQPSolution) and isinstance(old["wiring"], fdlib.Wiring)
    assert old["reading"] == fdlib.readings.CALIBRATED
    assert old["suite"] == fdlib.benchmark.SUITES["panel"]
    assert old["functions"] == [fdlib.sweep, fdlib.rivals.greedy, fdlib.SweepError, fdlib.FileError]


def test_every_module_of_1_2_has_its_old_path():
    for path in RELEASES["1.2"]["modules"]:
        with warnings.catch_warnings(action="error"):
            module = importlib.import_module(path)
        assert module is sys.modules[module.__name__]
        if not path.startswith("fdlib.kernels."):  # these load when they are named
            assert module is functools.reduce(getattr, path.split(".")[1:], fdlib)


def test_pickles():
    scenario, cell, solution = pickle.loads((ROOT / "tests/data/release_1.0.pickle").read_bytes())
    assert scenario.draw(1, 2) == CELL and np.allclose(cell.h_ul, CELL.h_ul, atol=0)
    assert solution.sum_se == pytest.approx(fdlib.solve(cell, "split").sum_se)
    assert "split" in repr(solution) and solution.bound is None


def test_a_cell_file_with_a_ceiling():
    scenario = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, max_se=7.4, csi_error_db=-30)
    stored, drawn = fdlib.load_cell(ROOT / "tests/data/cell_format_3.npz"), scenario.draw(1, 2)
    assert stored.max_se == 7.4
    assert np.allclose(stored.h_ul, drawn.h_ul, atol=0)
    assert np.allclose(stored.known.h_ul, drawn.known.h_ul, atol=0)


def test_a_cell_file_with_an_estimate():
    scenario = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, bandwidth_hz=1e8, csi_error_db=-30)
    stored = fdlib.load_cell(ROOT / "tests/data/cell_format_4.npz")
    assert stored.is_estimate and stored.known is None and stored.bandwidth_hz == 1e8
    assert np.allclose(stored.h_ul, scenario.draw(1, 2).known.h_ul, atol=0)


def test_a_plain_cell_keeps_its_fields_and_its_format(tmp_path):
    np.savez(tmp_path / "a.npz", **dataclasses.asdict(CELL))
    assert fdlib.load_cell(tmp_path / "a.npz") == CELL
    fdlib.save_cell(CELL, tmp_path / "b.npz")
    assert np.load(tmp_path / "b.npz")["format_version"] == 1
