"""Which notebooks make figures, and the parameters of each in a run.

papermill only warns about an unknown parameter, so each is checked here, before any run.
"""

import argparse
import ast
import json
import warnings
from pathlib import Path
from typing import Any

from fdkit.benchmark import SUITES
from fdkit.cli.notebooks import bundled_notebooks, chosen_notebooks
from fdkit.compiled import accelerator, engine
from fdkit.drops.methods import parse_methods
from fdkit.drops.sources import make_points
from fdkit.readings import EXH_REACH, check_cells
from fdkit.solvers import solve
from fdkit.support.loading import load_function, split_reference
from fdlib import checks
from fdlib.scenario import Scenario

_PAPER = {"drops": 600, "costly_drops": 100}
_ANTENNAS = [8, 16, 32, 64, 128]
FULL_SCALE: dict[str, dict[str, Any]] = {
    "01_start_here": {},
    "02_inside_rlx_prox": {"variant_drops": 40},
    "03_figure2_cdf": {"drops": 600},
    "04_figure3_cancellation": _PAPER,
    "05_figure4_antennas": {"drops": 600, "antennas": _ANTENNAS},
    "06_claims": _PAPER | {"antennas": _ANTENNAS},
    "07_optimality_gap": {
        "drops": 200,
        "costly_drops": 20,
        "antennas": [8, 12, 16, 20, 24, 28, 32, 40, 48, 64, 128],
    },
    "10_joint_design": {"drops": 200, "map_drops": 24, "map_steps": 5},
    "11_calibration": {
        "drops": 600,
        "noise_levels_db": [0, 20, 28, 32, 33, 34, 35, 36, 42],
    },
    "12_what_still_differs": {"drops": 200, "costly_drops": 40, "large_array": 128},
    "13_controls": {"drops": 600},
    "14_wiring": {"drops": 100, "map_steps": 5},
    "15_your_own_algorithm": {"drops": 200},
    "16_benchmark": {"suites": list(SUITES), "training_drops": 10_000},
    "17_real_channels": {"drops": 200, "design_drops": 100},
    "18_users_with_antennas": {"drops": 30, "antennas": [8, 32], "user_antennas": [1, 2, 3, 4]},
}
"""What a full run sets. A quick run keeps each notebook's own small defaults."""

OPTIONS = ("epsilon", "alpha", "rho", "n_starts", "max_iterations")
"""RLX-PROX's, which -p passes on in a notebook's `options`."""

_FIGURES = {"figure1": "01", "figure2": "03", "figure3": "04", "figure4": "05", "claims": "06"}
_OWN_WORK = {"own_methods": "--method", "own_cells": "--cells", "options": "-p of RLX-PROX"}
_SET_BY_THE_RUN = {"out_dir", "cache", "fields", *_OWN_WORK}
# The Scenario fields that a notebook sets itself, in all of its figures or in some.
_SETS_ALWAYS = {
    "04": "si_db",
    "05": "n_antennas",
    "07": "n_antennas",
    "10": "ue_isolation_db",
    "11": "extra_noise_db",
    "18": "n_antennas",
}
_SETS_SOMETIMES = {
    "06": "si_db n_antennas",
    "10": "si_db kappa_db beta_db",
    "12": "si_db n_antennas",
    "14": "cancellation_db csi_error_db ue_isolation_db n_ul n_dl",
    "17": "si_db array user_k_db angular_spread_deg",
}
_LISTS = {
    "antennas": "n_antennas",
    "si_levels_db": "si_db",
    "noise_levels_db": "extra_noise_db",
}


class Code(str):
    """A value in a parameters cell that is no literal, and so is left to the notebook."""


def defaults_of(notebook: Path) -> dict[str, Any]:
    """The values in a notebook's parameters cell."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8-sig"))["cells"]
        (cell,) = (c for c in cells if "parameters" in c["metadata"].get("tags", ()))
        lines: Any = ast.parse("".join(cell["source"])).body
    except (ValueError, KeyError, SyntaxError):
        raise ValueError(
            f"{notebook} must be a notebook with one cell of plain Python tagged 'parameters'."
        ) from None
    return {
        ast.unparse(line.targets[0]): _literal(ast.unparse(line.value), otherwise=Code)
        for line in lines
        if isinstance(line, ast.Assign)
    }


def plan(options: argparse.Namespace) -> dict[Path, dict[str, Any]]:
    """Each notebook to run, with the parameters that the command sets. The others stay its own."""
    only = options.only or (["03", "04", "05"] if options.method or options.cells else FULL_SCALE)
    names = {_notebook_named(wanted) for wanted in only}
    runs = {path: defaults_of(path) for path in chosen_notebooks(names, options.notebooks)}
    own = {name for values in runs.values() for name in values} - _SET_BY_THE_RUN

    given = {"drops": options.drops, "seed": options.seed, "n_jobs": options.jobs}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - own:
        warnings.warn(f"{name} has no effect on the chosen notebooks.", stacklevel=2)
    known = sorted({*own, *Scenario.__dataclass_fields__, *OPTIONS})
    for name, text in options.parameter:
        given[checks.choice("notebook parameter", name, known)] = _literal(text)
    fields = {name: value for name, value in given.items() if name in Scenario.__dataclass_fields__}
    if (m := Scenario(**fields).n_antennas) > EXH_REACH:
        raise ValueError(
            f"{m} antennas are too large for the figures' EXH, which ends at {EXH_REACH}."
        )
    for name in given.keys() - fields - set(OPTIONS):
        _check(name, given[name])
    own_work = _own_work(options, {name: given[name] for name in OPTIONS if name in given}, fields)
    for name in own_work:
        _say_where_it_does_not_reach(name, runs)

    stock = {path.stem: defaults_of(path) for path in bundled_notebooks()}
    changes: dict[Path, dict[str, Any]] = {}
    for path, values in runs.items():
        scale = {} if options.quick else FULL_SCALE[path.stem]
        # A value that the user has changed in a copy is kept.
        new = {k: v for k, v in scale.items() if values.get(k) == stock[path.stem][k]}
        new |= {name: value for name, value in given.items() if name in values}
        if fields.keys() & {"coupling", "array"} and "n_antennas" in values:
            new["n_antennas"] = m
        reaching = _reaching(path.stem, values | new, fields)
        for name, more in (own_work | {"fields": reaching}).items():
            if more and name in values:
                new[name] = _joined(values[name], more, f"{name} in {path.name}")
        changes[path] = new
    return changes


def _notebook_named(wanted: str) -> str:
    wanted = _FIGURES.get(wanted.lower(), wanted)
    matches = [name for name in FULL_SCALE if wanted in (name, name[:2], name[:2].lstrip("0"))]
    return matches[0] if matches else checks.choice("notebook", wanted, [*FULL_SCALE, *_FIGURES])


def _own_work(
    options: argparse.Namespace, constants: dict[str, Any], fields: dict[str, Any]
) -> dict[str, Any]:
    """The user's methods, cells and constants, each tried now so that a slip costs no wait."""

    def absolute(reference: str) -> str:
        return "{}:{}".format(*split_reference(reference))

    parse_methods(["exhaustive", "rlx-prox", "split", *map(absolute, options.method)])
    if options.cells:
        always = {"n_antennas": 8, "si_db": -100, "extra_noise_db": 0}
        check_cells(load_function(options.cells), always | fields)
    if constants:
        with engine.following("plain"):
            solve(accelerator.TINY, "rlx-prox", **constants)
    work = {
        "own_methods": list(map(absolute, options.method)),
        "own_cells": options.cells and absolute(options.cells),
        "options": constants,
    }
    return {name: value for name, value in work.items() if value}


def _say_where_it_does_not_reach(name: str, runs: dict[Path, dict[str, Any]]) -> None:
    deaf = [path.stem for path, values in runs.items() if name not in values]
    if len(deaf) == len(runs):
        raise ValueError(
            f"{_OWN_WORK[name]} reaches none of the chosen notebooks, which have no parameter "
            f"{name}. It is for today's notebooks 3, 4 and 5."
        )
    if deaf:
        warnings.warn(f"{_OWN_WORK[name]} does not reach {', '.join(deaf)}.", stacklevel=3)


def _joined(own: Any, more: Any, where: str) -> Any:
    """A notebook's own list or dict, with what the command adds."""
    if isinstance(own, Code):
        raise ValueError(f"{where} is code, to which the command cannot add. Set it all there.")
    if isinstance(more, dict):
        return own | more
    return [*own, *more] if isinstance(more, list) else more


def _reaching(notebook: str, values: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that a notebook takes in its `fields`. Says which of them it cannot follow."""
    always, sometimes = (t.get(notebook[:2], "").split() for t in (_SETS_ALWAYS, _SETS_SOMETIMES))
    if fields and "fields" not in values:
        warnings.warn(f"{notebook} has fixed cells, which no field reaches.", stacklevel=3)
    for name in fields:
        if name in always + sometimes:
            where = "its figure" if name in always else "the parts that do"
            warnings.warn(
                f"{notebook} sweeps {name}, so -p {name} does not reach {where}.", stacklevel=3
            )
    lists = {k: v for k, v in values.items() if k in _LISTS and isinstance(v, list | tuple)}
    grid = {_LISTS[name]: value for name, value in lists.items()}
    try:
        make_points(Scenario(**fields), grid, most=10**6)
    except ValueError as error:
        raise ValueError(f"{notebook} cannot sweep this scenario: {error}") from None
    return {name: v for name, v in fields.items() if name not in values and name not in always}


def _literal(text: str, otherwise: Any = str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return {"true": True, "false": False}.get(text, otherwise(text))


def _check(name: str, value: Any) -> None:
    if name in _LISTS:
        if not isinstance(value, list) or len(value) < 2 or any(value.count(v) > 1 for v in value):
            raise ValueError(f"{name} must be a list of two or more different values, got {value}.")
        for item in value:
            Scenario().replace(**{_LISTS[name]: item})
    elif name == "n_jobs":
        checks.jobs(value)
    elif name == "open_choices":
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, got {value!r}.")
    elif name.endswith(("drops", "steps", "seed", "drop", "large_array")):
        checks.integer(name, value, 0 if name in ("seed", "drop") else 2)
