"""Which of our notebooks a run takes, and the parameters of each.

A changed set-up reaches every notebook that runs, and all of it. Any other value reaches at least
one. Each is checked here, before any run.
"""

import argparse
import json
from pathlib import Path
from typing import Any

from fdkit.cli.notebooks import bundled_notebooks, chosen_notebooks
from fdkit.cli.source import Code, Notebook, literal
from fdkit.drops.entries import parse_methods
from fdkit.drops.sources import make_points
from fdkit.readings import EXH_REACH, check_cells
from fdkit.solvers import METHODS
from fdkit.support.loading import load_function, split_reference
from fdkit.support.notices import warn
from fdlib import checks, paper
from fdlib.scenario import CALIBRATED_NOISE_DB, Scenario

Runs = dict[Notebook, dict[str, Any]]
"""Each notebook to run, with the parameters that the command sets. The others stay its own."""

OPTIONS = ("epsilon", "alpha", "rho", "n_starts", "max_iterations")
"""RLX-PROX's, which -p passes on in a notebook's `options`."""

_FIGURES = {"figure1": "01", "figure2": "03", "figure3": "04", "figure4": "05", "claims": "06"}
_OWN_WORK = {"own_methods": "--method", "own_cells": "--cells", "options": "-p of RLX-PROX"}
_SET_BY_THE_RUN = {"out_dir", "cache", "fields", *_OWN_WORK}
_LISTS = {"antennas": "n_antennas", "si_levels_db": "si_db", "noise_levels_db": "extra_noise_db"}


def studies() -> dict[str, dict[str, Any]]:
    """The notebooks that make figures, each with its "fdlib" metadata; see docs/developing.md."""
    found = {path.stem: json.loads(path.read_bytes())["metadata"] for path in bundled_notebooks()}
    return {name: metadata["fdlib"] for name, metadata in found.items() if "fdlib" in metadata}


def stock_parameters(notebook: str, is_quick: bool) -> dict[str, Any]:
    """Those of our own quick or full run of a notebook, or none if we have no such notebook."""
    for path in bundled_notebooks():
        if path.stem == notebook:
            study = json.loads(path.read_bytes())["metadata"].get("fdlib", {})
            return Notebook.read(path).defaults | ({} if is_quick else study.get("full_scale", {}))
    return {}


def plan(options: argparse.Namespace) -> Runs:
    """Without `--only`, it takes the notebooks that can follow the changes to the set-up."""
    every = studies()
    only = options.only or every
    names = {our_notebook(w) or checks.choice("notebook", w, [*every, *_FIGURES]) for w in only}
    notebooks = [Notebook.read(path) for path in chosen_notebooks(names, options.notebooks)]
    given = _given(options, notebooks)
    fields = {name: value for name, value in given.items() if name in Scenario.__dataclass_fields__}
    if (m := Scenario(**fields).n_antennas) > EXH_REACH:
        raise ValueError(f"{m} antennas are too large for EXH in figures. It ends at {EXH_REACH}.")
    constants = {name: given[name] for name in OPTIONS if name in given}
    own_work = _own_work(options, constants)

    obstacles = {one: _obstacle(one, every[one.stem], fields, own_work) for one in notebooks}
    notebooks = _following(obstacles, are_chosen=bool(options.only))
    for name in given.keys() - fields - constants.keys():
        check(name, given[name])
        defaults = [one.defaults[name] for one in notebooks if name in one.defaults]
        if not defaults:
            raise ValueError(f"{name} has no effect, since no notebook of this run takes it.")
        if isinstance(defaults[0], list) and isinstance(given[name], int | float):
            raise ValueError(f"{name} must be a list, as in -p {name} '[{given[name]}]'.")

    runs: Runs = {}
    for notebook in notebooks:
        values = notebook.defaults
        scale = {} if options.quick else every[notebook.stem]["full_scale"]
        # A value that the user has changed in a copy is kept.
        stock = stock_parameters(notebook.stem, is_quick=True)
        new = {k: v for k, v in scale.items() if values.get(k) == stock[k]}
        new |= {k: v for k in values if (v := _from(notebook.path.parent, values[k])) != values[k]}
        new |= {name: value for name, value in given.items() if name in values}
        if fields.keys() & {"coupling", "array"} and "n_antennas" in values:
            new["n_antennas"] = m
        other_fields = {name: value for name, value in fields.items() if name not in values}
        for name, more in (own_work | {"fields": other_fields}).items():
            if more:
                new[name] = joined((values | new)[name], more, f"{name} in {notebook.path.name}")
        notebook.check_reach(new)
        _try_cells(notebook.stem, values | new, fields)
        runs[notebook] = new
    return runs


def _given(options: argparse.Namespace, notebooks: list[Notebook]) -> dict[str, Any]:
    """The values of the flags and of -p, by the names that notebooks give them."""
    given = {"drops": options.drops, "seed": options.seed, "n_jobs": options.jobs}
    given = {name: value for name, value in given.items() if value is not None}
    own = {name for notebook in notebooks for name in notebook.defaults} - _SET_BY_THE_RUN
    known = sorted({*own, *Scenario.__dataclass_fields__, *OPTIONS})
    for name, text in options.parameter:
        add_once(given, checks.choice("notebook parameter", name, known), literal(text))
    return given


def add_once(values: dict[str, Any], name: str, value: Any) -> None:
    """Refuse a second value for a name, since one of the two would have no effect."""
    if values.setdefault(name, value) != value:
        raise ValueError(f"{name} is given twice, as {values[name]!r} and as {value!r}.")


def _obstacle(notebook: Notebook, study: Any, fields: Any, own_work: Any) -> str:
    """Why the notebook cannot follow these changes in all its figures, or nothing."""
    for name in own_work.keys() - notebook.defaults.keys():
        return f"it does not take {_OWN_WORK[name]}"
    for name in fields.keys() - notebook.defaults.keys():
        if "fields" not in notebook.defaults:
            return f"it has cells of its own, which {name} does not reach"
        if name in study.get("sets", []):
            return f"it sets {name} itself"
    return ""


def _following(obstacles: dict[Notebook, str], are_chosen: bool) -> list[Notebook]:
    """Those that have no obstacle. One that the user has chosen is never left out."""
    able = [notebook for notebook, obstacle in obstacles.items() if not obstacle]
    unable = [f"{notebook.stem}, since {why}" for notebook, why in obstacles.items() if why]
    if unable and (are_chosen or not able):
        others = " ".join(notebook.stem[:2] for notebook in able)
        advice = f" To run the others, pass --only {others}." if able else ""
        raise ValueError(f"Your change cannot reach {'; nor '.join(unable)}.{advice}")
    if unable:
        print(f"This run takes the notebooks that your changes reach: {_numbers(able)}.")
    return able


def _numbers(notebooks: list[Notebook]) -> str:
    return ", ".join(notebook.stem[:2].lstrip("0") for notebook in notebooks)


def _try_cells(notebook: str, values: dict[str, Any], fields: dict[str, Any]) -> None:
    """Refuse a scenario, or a user's function of cells, that cannot follow the notebook's axes."""
    lists = {k: v for k, v in values.items() if k in _LISTS and isinstance(v, list | tuple)}
    grid = {_LISTS[name]: value for name, value in lists.items()}
    try:
        points = make_points(Scenario(**fields), grid, most=10**6)
    except ValueError as error:
        raise ValueError(f"{notebook} cannot sweep this scenario: {error}") from None
    if type(cells := values.get("own_cells")) is str:
        function = load_function(cells)
        fixed = {name: values[name] for name in ("n_antennas", "si_db") if name in values} | fields
        for point in points:
            check_cells(function, fixed | point.values | {"extra_noise_db": CALIBRATED_NOISE_DB})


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


def _own_work(options: argparse.Namespace, constants: Any) -> dict[str, Any]:
    """The user's methods, cells and constants, tried now so that a slip costs no wait."""

    def absolute(reference: str) -> str:
        return "{}:{}".format(*split_reference(reference))

    parse_methods(["exhaustive", "rlx-prox", "split", *map(absolute, options.method)])
    if constants:
        chosen = METHODS["rlx-prox"].options | constants
        paper.options.constants(*(chosen[k] for k in ("epsilon", "alpha", "rho", "max_iterations")))
        checks.integer("n_starts", chosen["n_starts"], 1)
        if options.method:
            warn(f"-p {', '.join(constants)} changes our RLX-PROX, but not one inside --method.")
    methods, cells = list(map(absolute, options.method)), options.cells and absolute(options.cells)
    work = {"own_methods": methods, "own_cells": cells, "options": constants}
    return {name: value for name, value in work.items() if value}


def joined(own: Any, more: Any, where: str) -> Any:
    """A notebook's own list or dict, with what the command adds."""
    if isinstance(own, Code):
        raise ValueError(f"{where} is code, to which the command cannot add. Set it all there.")
    if isinstance(more, dict):
        return own | more
    return [*own, *more] if isinstance(more, list) else more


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
