"""Which notebooks make figures, and the parameters of each in a run.

papermill only warns about an unknown parameter and passes lists as text, so both are dealt
with here, before any notebook starts.
"""

import argparse
import ast
import json
from pathlib import Path
from typing import Any

from fdlib import checks
from fdlib.cli.notebooks import bundled_notebooks
from fdlib.scenario import Scenario
from fdlib.solvers.exhaustive import check_size

_ANTENNAS = [8, 16, 32, 64, 128]
FULL_SCALE: dict[str, dict[str, Any]] = {
    "01_start_here": {},
    "02_inside_rlx_prox": {},
    "03_figure2_cdf": {"drops": 600},
    "04_figure3_cancellation": {"drops": 600},
    "05_figure4_antennas": {"drops": 600, "antennas": _ANTENNAS},
    "06_claims": {"drops": 600, "antennas": _ANTENNAS},
    "07_optimality_gap": {"drops": 600, "antennas": [8, 12, 16, 20, 24, 28, 32, 64, 128]},
    "10_joint_design": {"drops": 200, "map_drops": 24, "map_steps": 5},
}
"""What a full run sets. A quick run keeps each notebook's own small defaults."""


def defaults_of(notebook: Path) -> dict[str, Any]:
    """The values in a notebook's parameters cell."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    (cell,) = (c for c in cells if "parameters" in c["metadata"].get("tags", ()))
    assignments: Any = ast.parse("".join(cell["source"])).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in assignments}


def plan(options: argparse.Namespace) -> dict[Path, dict[str, Any]]:
    """Each notebook to run, with all its parameters."""
    names = [name for name in FULL_SCALE if not options.only]
    for wanted in options.only:
        matches = [name for name in FULL_SCALE if wanted in (name, name[:2], name[:2].lstrip("0"))]
        names += matches or [checks.choice("notebook", wanted, FULL_SCALE)]
    runs = {path: defaults_of(path) for path in bundled_notebooks() if path.stem in names}
    known = sorted({name for values in runs.values() for name in values} - {"out_dir", "cache"})

    given = {"drops": options.drops, "seed": options.seed, "n_jobs": options.jobs}
    given = {name: value for name, value in given.items() if value is not None}
    for name, text in options.parameter:
        given[checks.choice("notebook parameter", name, known)] = _literal(text)
    for name, value in given.items():
        _check(name, value)
    for path, values in runs.items():
        values |= {} if options.quick else FULL_SCALE[path.stem]
        values |= {name: value for name, value in given.items() if name in values}
    return runs


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return {"true": True, "false": False}.get(text, text)


def _check(name: str, value: Any) -> None:
    swept = {"antennas": "n_antennas", "si_levels_db": "si_db"}
    if name in swept:
        if not isinstance(value, list) or len(value) < 2 or any(value.count(v) > 1 for v in value):
            raise ValueError(f"{name} must be a list of two or more different values, got {value}.")
        for item in value:
            Scenario().replace(**{swept[name]: item})
    elif name in Scenario.__dataclass_fields__:
        check_size(Scenario(**{name: value}).n_antennas)
    elif name == "n_jobs":
        checks.jobs(value)
    else:
        checks.integer(name, value, 0 if name == "seed" else 2)
