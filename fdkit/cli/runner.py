"""`fdlib figures`: run the notebooks through papermill and collect their figures."""

import argparse
import importlib.metadata
import json
import os
import platform
import tempfile
import time
from pathlib import Path
from typing import Any

from fdkit.cli.execution import execute, own_kernel
from fdkit.cli.parameters import defaults_of, plan
from fdkit.compiled import engine
from fdkit.support.version import figure_digest
from fdkit.support.writing import writable, write_atomically
from fdlib import __version__

RECORD = "run.json"
_SCORE = """These mean scores are saved in {}. The methods minimise sum_mse,
and sum_se is the rate in b/s/Hz. The excess is how far the sum MSE lies above that of EXH
("exhaustive") on the same drops, in per cent. Its 95 % interval runs from low to high."""
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "joblib", "papermill")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR",
        help="default: figures, or my-figures for work of your own")  # fmt: skip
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
    """Build in a scratch folder; the output folder changes only once every notebook has run."""
    runs, out = plan(options), options.out or _default_folder(options)
    record = _read_record(out)
    if options.quick and any(not entry.get("quick") for entry in record.values()):
        raise ValueError(f"{out} holds a full run, which a quick one must not replace. Set --out.")
    for folder in filter(None, (out, options.cache)):
        writable(folder)
    engine.announce(as_plain=options.plain)
    kernel = own_kernel("text", **_environment(options))
    with tempfile.TemporaryDirectory(prefix="fdlib-") as scratch, kernel:
        staged, cache = Path(scratch, "figures"), options.cache or Path(scratch, "cache")
        places = {"out_dir": str(staged), "cache": str(cache.resolve())}
        # The user's code finds its data files where it would without this command.
        home = Path.cwd() if options.method or options.cells else options.notebooks or Path(scratch)
        staged.mkdir()
        for n, (notebook, changes) in enumerate(runs.items(), start=1):
            print(f"[{n}/{len(runs)}] {notebook.stem}", flush=True)
            started, source = time.perf_counter(), figure_digest()
            values = defaults_of(notebook) | changes
            passed = changes | {name: path for name, path in places.items() if name in values}
            done = execute(notebook, passed, home)
            record[notebook.stem] = {
                "quick": options.quick,
                "parameters": {k: v for k, v in values.items() if k not in places},
                "seconds": round(time.perf_counter() - started, 1),
                "versions": _versions(source) | done.metadata["engine"],
            }
            if options.notebooks and notebook.parent == options.notebooks:
                record[notebook.stem]["copy"] = str(notebook)
        for file in sorted(staged.iterdir()):
            write_atomically(out / file.name, file.read_bytes())
        scores = sorted(out / file.name for file in staged.glob("*_scores.csv"))
    content = {"format_version": 1, "notebooks": dict(sorted(record.items()))}
    write_atomically(out / RECORD, json.dumps(content, indent=1, default=str).encode() + b"\n")
    print(f"The figures are in {out}")
    if options.method:
        print(_score(scores[0]) if scores else "These notebooks save no score of your method.")


def _score(path: Path) -> str:
    import pandas as pd

    table = pd.read_csv(path, dtype={"method": str}, keep_default_na=False, na_values=[""])
    return f"\n{_SCORE.format(path)}\n\n{table.round(2).to_string(index=False, na_rep='')}"


def _default_folder(options: argparse.Namespace) -> Path:
    """Work of the user's own never replaces our figures, unless `--out` says so."""
    changed = [name for name, _ in options.parameter if name != "open_choices"]
    own = options.method, options.cells, options.notebooks, options.plain, options.quick, changed
    return Path("my-figures" if any(own) or engine.record()["edited"] else "figures")


def _environment(options: argparse.Namespace) -> dict[str, str]:
    """For the kernels. This process has already given the notice that each of them would."""
    added = {"PYTHONWARNINGS": (",", "ignore:fdlib runs your edit,ignore:fdlib runs the paper's")}
    if options.notebooks:
        added["PYTHONPATH"] = os.pathsep, str(options.notebooks.resolve())
    joined = {k: gap.join(filter(None, (os.environ.get(k), v))) for k, (gap, v) in added.items()}
    return joined | ({"FDLIB_PLAIN": "1"} if options.plain else {})


def _read_record(out: Path) -> dict[str, Any]:
    if not (out / RECORD).exists():
        return {}
    try:
        return dict(json.loads((out / RECORD).read_text(encoding="utf-8-sig"))["notebooks"])
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{out / RECORD} is not a record of fdlib's. Move it away.") from None


def _versions(source: str) -> dict[str, str]:
    found = {"fdlib": __version__, "source": source[:12], "python": platform.python_version()}
    installed = (one for name in _PACKAGES for one in importlib.metadata.distributions(name=name))
    return found | {one.name: importlib.metadata.version(one.name) for one in installed}
