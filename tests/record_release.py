"""`python -m tests.record_release`: store what this version offers, for `test_release.py`."""

import argparse
import importlib
import inspect
import json
import pickle
import re

import fdkit
import fdlib
from fdkit.cli import COMMANDS
from fdkit.cli.notebooks import bundled_notebooks
from fdkit.cli.parameters import defaults_of
from fdkit.solvers import METHODS, options_of
from tests.cells import ROOT

PUBLIC = {
    "fdlib": "paper arrays costs stats figures pictures readings rivals benchmark explorer",
    "fdkit": "controls stats figures pictures readings benchmark explorer",
    "fdkit.networks": " ".join(fdkit.networks.__all__),
}


def names(module):
    def is_own(name, value):
        home = getattr(value, "__module__", None)
        is_constant = name.isupper() and name != "TYPE_CHECKING"
        return name[0] != "_" and (home == module.__name__ or is_constant)

    own = [name for name, value in vars(module).items() if is_own(name, value)]
    return getattr(module, "__all__", own)


def parameters(value):
    try:
        return list(inspect.signature(value).parameters)
    except (TypeError, ValueError):
        return []


def flags(command):
    command.add_arguments(parser := argparse.ArgumentParser())
    return sorted(parser._option_string_actions)


def offered():
    paths = [f"{package}.{name}" for package, inside in PUBLIC.items() for name in inside.split()]
    modules = {path: importlib.import_module(path) for path in [*PUBLIC, *paths]}
    cell, figures = fdlib.Scenario(si_db=-90).draw(1, 2), sorted((ROOT / "figures").glob("*.*"))
    tables = [path for path in figures if path.suffix == ".csv"]
    return {
        "names": {
            f"{path}:{name}": parameters(getattr(module, name))
            for path, module in modules.items()
            for name in names(module)
        },
        "options": {method: options_of(method) for method in METHODS},
        "sum_se": {method: round(fdkit.solve(cell, method).sum_se, 4) for method in METHODS},
        "notebooks": {path.stem: list(defaults_of(path)) for path in bundled_notebooks()},
        "columns": {path.name: path.read_text("utf-8").partition("\n")[0] for path in tables},
        "figures": [path.name for path in figures],
        "targets": re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text()),
        "flags": {name: flags(command) for name, command in COMMANDS.items()},
    }


def stored():
    scenario = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, array=fdlib.arrays.line, user_k_db=10)
    run = {"drops": 2, "n_jobs": 1, "progress": False}
    return {
        "scenario": scenario,
        "solution": fdkit.solve(scenario.draw(1, 2)),
        "dataset": fdkit.dataset(scenario, **run),
        "box": fdkit.solve_box_qp([[2.0]], [1.0]),
        "reading": fdkit.readings.CALIBRATED,
        "suite": fdkit.benchmark.SUITES["panel"],
        "wiring": fdkit.Wiring([1, 0], None, "a verdict", "rate", -30.0),
        "functions": [fdkit.sweep, fdkit.rivals.greedy, fdkit.SweepError, fdkit.FileError],
    }


if __name__ == "__main__":
    stem = ROOT / f"tests/data/release_{fdlib.__version__.rpartition('.')[0]}"
    sections = [f" {json.dumps(name)}: {json.dumps(part)}" for name, part in offered().items()]
    stem.with_name(f"{stem.name}.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
    stem.with_name(f"{stem.name}.pickle").write_bytes(pickle.dumps(stored()))
