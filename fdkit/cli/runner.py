"""`fdlib figures`: run the notebooks through papermill and collect their figures."""

import argparse
import os
import tempfile
import time
from pathlib import Path
from typing import Any

from fdkit.cli import own, record, reference, staging
from fdkit.cli.digests import Digests
from fdkit.cli.execution import execute, own_kernel
from fdkit.cli.parameters import Runs, plan, studies
from fdkit.cli.record import Entry, Record
from fdkit.cli.source import Notebook
from fdkit.compiled import edits, engine
from fdkit.support import changes
from fdkit.support.notices import warn
from fdkit.support.version import figure_digest
from fdkit.support.writing import writable
from fdkit.sweeps.runner import DEFAULT_CACHE

_OURS, _MINE = Path("figures"), Path("my-figures")
_SAID = ("fdlib runs your edit", "fdlib runs the paper's")  # how notices start
_SCORE = """These mean scores are saved in {}. The methods minimise sum_mse,
and sum_se is the rate in b/s/Hz. The excess is how far the sum MSE lies above that of EXH
("exhaustive") on the same drops, in per cent. Its 95 % interval runs from low to high."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="NOTEBOOK.ipynb",
        help="notebooks of your own, to run in place of ours")  # fmt: skip
    add("--out", type=Path, metavar="DIR",
        help="default: figures, or my-figures for settings of your own")  # fmt: skip
    add("--quick", action="store_true", help="use few drops and small arrays, to save time")
    add("--drops", type=int, help="random cells for each point (the paper has 600)")
    add("--seed", type=int, help="the seed of all random numbers (default: 0)")
    add("--jobs", type=int, help="how many processes to use (default: one for each core)")
    add("--cache", type=Path, metavar="DIR", help="keep finished drops, so that a run can resume")
    add("--only", nargs="+", default=[], metavar="NOTEBOOK", help="a number, a name, or figure3")
    add = parser.add_argument_group("your own work").add_argument
    add("-p", "--parameter", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"),
        help="a Scenario field, a notebook parameter, or an option such as rho")  # fmt: skip
    add("--method", action="extend", nargs="+", default=[], metavar="FILE:FUNCTION",
        help="add your function of a cell to Figures 2, 3 and 4; may be repeated")  # fmt: skip
    add("--cells", metavar="FILE:FUNCTION", help="draw those figures on your own cells")
    add("--notebooks", type=Path, metavar="DIR", help="run your copies of the notebooks")
    add("--plain", action="store_true", help="run the paper's methods in plain NumPy, slowly")


def run(options: argparse.Namespace) -> None:
    """Build beside the output folder, which changes only once every notebook has run."""
    options.files = own.chosen(options)
    runs = own.plan(options.files, options) if options.files else plan(options)
    is_ours = _has_our_settings(options, runs)
    out = writable(options.out or (_OURS if is_ours and not _has_other_code(options) else _MINE))
    options.cache = options.cache and writable(options.cache)
    old = Record.read(out)
    if options.quick and any(not entry.get("quick") for entry in old.notebooks.values()):
        raise ValueError(f"{out} holds a full run, which a quick one must not replace. Set --out.")
    engine.current(as_plain=options.plain)  # gives its notice
    with staging.building_beside(out) as staged:
        print(f"The figures appear in {staged} as they are made, and move to {out} at the end.")
        new = _build(runs, options, staged)
        if not options.out and any(e["versions"].get("edited") for e in new.notebooks.values()):
            out = _MINE  # also for an edit that was made while the notebooks ran
        merged = staging.publish(staged, new, out)
    print(f"The figures are in {out}")
    if others := merged.unlike(new):
        warn(f"{out} also holds results of another set-up: {' and '.join(others)}.")
    if options.method:
        _print_scores(out, new.files())
    for name in new.files() if options.files else ():
        if name.endswith("_verdicts.csv"):
            print(*_read(out / name).get("sentence", ()), sep="\n")
    if is_ours:
        print(reference.agreement(out, new.files()))


def _build(runs: Runs, options: argparse.Namespace, staged: Path) -> Record:
    """Run each notebook. `staged` always has a record of those that have finished."""
    kernel = own_kernel("text", keeps_pictures=False, **_environment(options, staged))
    new = Record()
    scratch = tempfile.TemporaryDirectory(prefix="fdlib-", ignore_cleanup_errors=True)
    with scratch, kernel:
        # The user's code finds its data files where it would without this command.
        home = Path.cwd() if options.method or options.cells else options.notebooks
        for n, (notebook, changed) in enumerate(runs.items(), start=1):
            print(f"[{n}/{len(runs)}] {notebook.stem}", flush=True)
            folder = notebook.path.parent if options.files else home or Path(scratch.name)
            with staging.guarding(staged, notebook.stem):
                entry = _run_notebook(notebook, changed, options, staged, folder)
            entry["files"] = sorted({*staging.saved_in(staged)} - {*new.files()})
            if options.files and not entry["files"]:
                warn(f"{notebook.stem} saved no new file. Have it call figures.save(out_dir, ...).")
            new.notebooks[notebook.stem] = entry
            new.write(staged)
    return new


def _run_notebook(
    notebook: Notebook, changed: Entry, options: argparse.Namespace, staged: Path, home: Path
) -> Entry:
    """Have it write into `staged`, and return its entry in the record."""
    folders = {"out_dir": staged, "cache": options.cache}
    places = {name: str(folder.resolve()) for name, folder in folders.items() if folder}
    values = notebook.defaults | changed
    passed = changed | {name: path for name, path in places.items() if name in values}
    is_copy = not options.files and notebook.path.parent == options.notebooks
    unusual = changed | {"fields": own.new_fields(notebook, changed)} if options.files else values

    started, source = time.perf_counter(), figure_digest()
    digests = Digests(notebook if options.files or is_copy else None, values)
    with changes.passed_on(_for_titles(notebook.stem, unusual)):
        done = execute(notebook, passed, home)
    for name in set(done.metadata.get("replaced", ())) - folders.keys():
        if name in changed:
            raise ValueError(
                f"{notebook.path.name} changes {name} after its parameters cell, so its results "
                f"are not those of {name} = {changed[name]!r}. Leave that to the parameters cell."
            )
        values[name] = "changed by the notebook's code"
    entry = {
        "quick": options.quick,
        "parameters": {name: value for name, value in values.items() if name not in folders},
        "seconds": round(time.perf_counter() - started, 1),
        "versions": record.versions(source) | done.metadata["engine"],
    }
    if is_copy:
        entry["copy"] = str(notebook.path)
    if sources := digests.of_what_ran(done.metadata.get("modules", {})):
        entry["sources"] = sources
    set_up = record.set_up(notebook.stem, entry | {"parameters": unusual})
    return record.without_folders(entry | {"set_up": set_up})


def _for_titles(notebook: str, parameters: Entry) -> list[changes.Change]:
    """A field that our notebook sets itself holds for only some figures, which name it."""
    in_part = studies().get(notebook, {}).get("sets", [])
    throughout = {name: value for name, value in parameters.items() if name not in in_part}
    return record.changes_in(notebook, throughout, edited=[])


def _read(table: Path) -> Any:
    import pandas as pd

    return pd.read_csv(table, dtype={"method": str}, keep_default_na=False, na_values=[""])


def _print_scores(out: Path, files: list[str]) -> None:
    """Those of the first figure, and then its verdict on each of the user's methods."""
    for name in sorted(name for name in files if name.endswith("_scores.csv"))[:1]:
        print(f"\n{_SCORE.format(out / name)}\n")
        print(_read(out / name).round(2).to_string(index=False, na_rep=""), end="\n\n")
    verdicts = sorted(name for name in files if name.endswith("_verdicts.csv"))
    if others := [str((out / name).with_suffix(".md")) for name in verdicts[1:]]:
        print(f"The other figures' verdicts may differ from these. See {' and '.join(others)}.")
    for name in verdicts[:1]:
        print(*_read(out / name).sentence, sep="\n")


def _has_our_settings(options: argparse.Namespace, runs: Runs) -> bool:
    """Whether the run asks the very questions of our own full run."""
    changed = [name for name, _ in options.parameter if name != "open_choices"]
    for notebook, given in runs.items():
        changed += reference.differing(notebook.stem, notebook.defaults | given)
    theirs = options.files, options.method, options.cells, options.notebooks, changed
    return not (any(theirs) or options.quick)


def _has_other_code(options: argparse.Namespace) -> bool:
    return bool(options.plain or engine.current().is_plain or edits.every_edit())


def _environment(options: argparse.Namespace, staged: Path) -> dict[str, str]:
    """For the kernels. This process has already given the notice that each of them would."""
    added = {"PYTHONWARNINGS": (",", ",".join(f"ignore:{start}" for start in _SAID))}
    if options.notebooks:
        added["PYTHONPATH"] = os.pathsep, str(options.notebooks.resolve())
    joined = {k: gap.join(filter(None, (os.environ.get(k), v))) for k, (gap, v) in added.items()}
    joined[DEFAULT_CACHE] = str(
        Path(os.environ.get(DEFAULT_CACHE) or staged / staging.CACHE).resolve()
    )
    return joined | ({"FDLIB_PLAIN": "1"} if options.plain else {})
