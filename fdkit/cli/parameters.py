"""Which notebooks make figures, and the parameters of each in a run.

papermill only warns about an unknown parameter, so each is checked here, before any run.
"""

import argparse
import ast
import json
from pathlib import Path
from typing import Any

from fdkit.cli.notebooks import bundled_notebooks, chosen_notebooks
from fdkit.drops.methods import parse_methods
from fdkit.drops.sources import make_points
from fdkit.readings import EXH_REACH, check_cells
from fdkit.solvers import options_of
from fdkit.support.loading import load_function, split_reference
from fdkit.support.notices import warn
from fdlib import checks, paper
from fdlib.scenario import Scenario

OPTIONS = ("epsilon", "alpha", "rho", "n_starts", "max_iterations")
"""RLX-PROX's, which -p passes on in a notebook's `options`."""

_FIGURES = {"figure1": "01", "figure2": "03", "figure3": "04", "figure4": "05", "claims": "06"}
_OWN_WORK = {"own_methods": "--method", "own_cells": "--cells", "options": "-p of RLX-PROX"}
_SET_BY_THE_RUN = {"out_dir", "cache", "fields", *_OWN_WORK}
_LISTS = {"antennas": "n_antennas", "si_levels_db": "si_db", "noise_levels_db": "extra_noise_db"}


class Code(str):
    """A value in a parameters cell that is no literal, and so is left to the notebook."""


def studies() -> dict[str, dict[str, Any]]:
    """The notebooks that make figures, each with its "fdlib" metadata; see docs/developing.md."""
    found = {path.stem: json.loads(path.read_bytes())["metadata"] for path in bundled_notebooks()}
    return {name: metadata["fdlib"] for name, metadata in found.items() if "fdlib" in metadata}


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
    settings = [
        (line.targets[0] if isinstance(line, ast.Assign) else line.target, line.value)
        for line in lines
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value
    ]
    return {ast.unparse(name): literal(ast.unparse(value), Code) for name, value in settings}


def stock_parameters(notebook: str, is_quick: bool) -> dict[str, Any]:
    """Those of our own quick or full run of a notebook, or none if we have no such notebook."""
    for path in bundled_notebooks():
        if path.stem == notebook:
            study = json.loads(path.read_bytes())["metadata"].get("fdlib", {})
            return defaults_of(path) | ({} if is_quick else study.get("full_scale", {}))
    return {}


def plan(options: argparse.Namespace) -> dict[Path, dict[str, Any]]:
    """Each notebook to run, with the parameters that the command sets. The others stay its own."""
    every = studies()
    only = options.only or (["03", "04", "05"] if options.method or options.cells else every)
    names = {our_notebook(w) or checks.choice("notebook", w, [*every, *_FIGURES]) for w in only}
    runs = {path: defaults_of(path) for path in chosen_notebooks(names, options.notebooks)}
    own = {name for values in runs.values() for name in values} - _SET_BY_THE_RUN

    given = {"drops": options.drops, "seed": options.seed, "n_jobs": options.jobs}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - own:
        warn(f"{name} has no effect on the chosen notebooks.")
    known = sorted({*own, *Scenario.__dataclass_fields__, *OPTIONS})
    for name, text in options.parameter:
        given[checks.choice("notebook parameter", name, known)] = literal(text)
    fields = {name: value for name, value in given.items() if name in Scenario.__dataclass_fields__}
    if (m := Scenario(**fields).n_antennas) > EXH_REACH:
        raise ValueError(f"{m} antennas are too large for EXH in figures. It ends at {EXH_REACH}.")
    for name in given.keys() - fields - set(OPTIONS):
        check(name, given[name])
    own_work = _own_work(options, {name: given[name] for name in OPTIONS if name in given}, fields)
    for name in own_work:
        _say_where_it_does_not_reach(name, runs)

    changes: dict[Path, dict[str, Any]] = {}
    for path, values in runs.items():
        scale = {} if options.quick else every[path.stem]["full_scale"]
        # A value that the user has changed in a copy is kept.
        stock = stock_parameters(path.stem, is_quick=True)
        new = {k: v for k, v in scale.items() if values.get(k) == stock[k]}
        new |= {k: v for k in values if (v := _from(path.parent, values[k])) != values[k]}
        new |= {name: value for name, value in given.items() if name in values}
        if fields.keys() & {"coupling", "array"} and "n_antennas" in values:
            new["n_antennas"] = m
        reaching = _reaching(path.stem, every[path.stem], values | new, fields)
        for name, more in (own_work | {"fields": reaching}).items():
            if more and name in values:
                new[name] = joined((values | new)[name], more, f"{name} in {path.name}")
        changes[path] = new
    return changes


def _from(folder: Path, value: Any) -> Any:
    """A notebook's "FILE.py:FUNCTION" starts at its own folder, as it does in JupyterLab."""
    if isinstance(value, list):
        return [_from(folder, item) for item in value]
    if type(value) is str and (file := value.rpartition(":")[0]).endswith(".py"):
        return f"{folder.absolute() / Path(file).expanduser()}{value[len(file) :]}"
    return value


def our_notebook(wanted: str) -> str | None:
    """The name of the one that a name, a number or a word such as figure3 stands for."""
    wanted = _FIGURES.get(wanted.lower(), wanted)
    matches = (name for name in studies() if wanted in (name, name[:2], name[:2].lstrip("0")))
    return next(matches, None)


def _own_work(options: argparse.Namespace, constants: Any, fields: Any) -> dict[str, Any]:
    """The user's methods, cells and constants, each tried now so that a slip costs no wait."""

    def absolute(reference: str) -> str:
        return "{}:{}".format(*split_reference(reference))

    parse_methods(["exhaustive", "rlx-prox", "split", *map(absolute, options.method)])
    if options.cells:
        always = {"n_antennas": 8, "si_db": -100, "extra_noise_db": 0}
        check_cells(load_function(options.cells), always | fields)
    if constants:
        chosen = options_of("rlx-prox") | constants
        paper.options.constants(*(chosen[k] for k in ("epsilon", "alpha", "rho", "max_iterations")))
        checks.integer("n_starts", chosen["n_starts"], 1)
        if options.method:
            warn(f"-p {', '.join(constants)} changes our RLX-PROX, but not one inside --method.")
    methods, cells = list(map(absolute, options.method)), options.cells and absolute(options.cells)
    work = {"own_methods": methods, "own_cells": cells, "options": constants}
    return {name: value for name, value in work.items() if value}


def _say_where_it_does_not_reach(name: str, runs: dict[Path, dict[str, Any]]) -> None:
    deaf = [path.stem for path, values in runs.items() if name not in values]
    if len(deaf) == len(runs):
        raise ValueError(
            f"{_OWN_WORK[name]} reaches none of the chosen notebooks, which have no parameter "
            f"{name}. It is for today's notebooks 3, 4 and 5."
        )
    if deaf:
        warn(f"{_OWN_WORK[name]} does not reach {', '.join(deaf)}.")


def joined(own: Any, more: Any, where: str) -> Any:
    """A notebook's own list or dict, with what the command adds."""
    if isinstance(own, Code):
        raise ValueError(f"{where} is code, to which the command cannot add. Set it all there.")
    if isinstance(more, dict):
        return own | more
    return [*own, *more] if isinstance(more, list) else more


def _reaching(notebook: str, study: Any, values: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that a notebook takes in its `fields`. Says which of them it cannot follow."""
    always, sometimes = study.get("sweeps", []), study.get("sweeps_in_part", [])
    if fields and "fields" not in values:
        warn(f"{notebook} has fixed cells, which no field reaches.")
    for name in fields:
        if name in always + sometimes:
            where = "its figure" if name in always else "the parts that do"
            warn(f"{notebook} sweeps {name}, so -p {name} does not reach {where}.")
    lists = {k: v for k, v in values.items() if k in _LISTS and isinstance(v, list | tuple)}
    grid = {_LISTS[name]: value for name, value in lists.items()}
    try:
        make_points(Scenario(**fields), grid, most=10**6)
    except ValueError as error:
        raise ValueError(f"{notebook} cannot sweep this scenario: {error}") from None
    return {name: v for name, v in fields.items() if name not in values and name not in always}


def literal(text: str, otherwise: Any = str) -> Any:
    """The value that a text spells in Python, or else the text itself."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return {"true": True, "false": False}.get(text, otherwise(text))


def check(name: str, value: Any) -> None:
    """Refuse a value that a parameter of this name cannot have in our notebooks."""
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
