"""Notebooks of the user's own. Each runs in its folder, as it was saved but for what is passed."""

import argparse
from pathlib import Path
from typing import Any

from fdkit.cli import notebooks, parameters
from fdkit.cli.source import Notebook, literal
from fdlib import checks
from fdlib.scenario import Scenario

_NOT_FOR_THEM = {
    "quick": "--quick is for fdlib's own notebooks. To shorten yours, pass --drops.",
    "method": "--method is for fdlib's own notebooks. Add your method to your notebook's sweep.",
    "cells": "--cells is for fdlib's own notebooks. Hand your cells to your notebook's sweep.",
}
_FLAGS = {"drops": "drops", "seed": "seed", "jobs": "n_jobs", "cache": "cache"}


def chosen(options: argparse.Namespace) -> list[Path]:
    """The files that the command names. It is empty in a run of our own notebooks."""
    files, ours = list(options.files), []
    for name in options.only:
        if file := _file_named(name, options.notebooks):
            files.append(file)
        else:
            ours.append(name)
    if files and ours:
        raise ValueError(f"Run {files[0].name} and fdlib's notebook {ours[0]} in two commands.")
    if options.files and options.notebooks:
        raise ValueError(f"--notebooks has no effect on {files[0]}, which is named by its path.")
    files = [notebooks.file_of(file) for file in files]
    for n, file in enumerate(files):
        if not file.is_file():
            raise ValueError(f"There is no notebook {file}. `fdlib new {file.stem}` starts one.")
        if file.stem in (other.stem for other in files[:n]):
            raise ValueError(f"Two notebooks are named {file.stem}. Run them into two folders.")
    return files


def _file_named(name: str, folder: Path | None) -> Path | None:
    if name.endswith(".ipynb"):
        return (folder or Path()) / name
    if parameters.our_notebook(name):
        return None
    places = [folder] if folder else [Path(), Path("notebooks")]
    return next(filter(Path.is_file, (place / f"{name}.ipynb" for place in places)), None)


def plan(files: list[Path], options: argparse.Namespace) -> parameters.Runs:
    """Each notebook, with the parameters that the command sets."""
    for flag, advice in _NOT_FOR_THEM.items():
        if getattr(options, flag):
            raise ValueError(advice)
    return {notebook: _passed_to(notebook, options) for notebook in map(Notebook.read, files)}


def _passed_to(notebook: Notebook, options: argparse.Namespace) -> dict[str, Any]:
    values, file = notebook.defaults, notebook.path.name
    if "out_dir" not in values:
        raise ValueError(f"{file} needs `out_dir = None` in its parameters cell, to save to.")
    passed: dict[str, Any] = {}
    for flag, name in _FLAGS.items():
        if (value := getattr(options, flag)) is None:
            continue
        if name not in values:
            raise ValueError(f"--{flag} has no effect, since {file} has no parameter {name}.")
        if name != "cache":  # the run passes its folders
            parameters.check(name, value)
            passed[name] = value

    fields: dict[str, Any] = {}
    known = values.keys() - {"out_dir", "cache"}
    known |= Scenario.__dataclass_fields__.keys() if "fields" in values else set()
    for name, text in options.parameter:
        checks.choice(f"parameter of {file},", name, sorted(known))
        parameters.add_once(passed if name in values else fields, name, literal(text))
    if fields:
        own = (values | passed)["fields"]
        passed["fields"] = parameters.joined(own, fields, f"fields in {file}")
    notebook.check_reach([*passed, "out_dir", *["cache"] * bool(options.cache)])
    for name in new_fields(notebook, passed):
        if notebook.sets_field(name, passed):
            raise ValueError(
                f"{file} sets {name} itself, as in a sweep's grid, so the command's value would "
                "not reach its results. Change the value there."
            )
    return passed


def new_fields(notebook: Notebook, passed: dict[str, Any]) -> dict[str, Any]:
    """The entries of `fields` that the command has changed."""
    own, given = notebook.defaults.get("fields"), passed.get("fields", {})
    if not isinstance(given, dict):
        return {}
    return {k: v for k, v in given.items() if not isinstance(own, dict) or own.get(k, ...) != v}
