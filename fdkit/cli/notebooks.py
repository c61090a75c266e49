"""`fdlib notebooks`: copy the notebooks and the manual to a folder, keeping your edits."""

import argparse
import importlib.util
import json
import re
import sys
from pathlib import Path

from fdkit.cli import shell
from fdkit.support.notices import warn
from fdkit.support.writing import write_atomically


def bundled_notebooks() -> list[Path]:
    """The notebooks inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if found := sorted(folder.glob("[0-9][0-9]_*.ipynb")):
            return found
    raise ValueError("This installation has no notebooks. Reinstall fdlib.")


def chosen_notebooks(names: set[str], folder: Path | None) -> list[Path]:
    """The notebooks of these names: the user's copies in `folder`, or else the bundled ones."""
    bundled = [path for path in bundled_notebooks() if path.stem in names]
    if folder is None:
        for near in (Path(), Path("notebooks"), Path("my-notebooks")):
            copies = [path for path in bundled if (near / path.name).exists()]
            if any(_code_of(near / path.name) != _code_of(path) for path in copies):
                warn(
                    f"This run uses fdlib's own notebooks, not your copies in {near.resolve()}. "
                    f"To run those, pass `notebooks={str(near)!r}`."
                )
        return bundled
    lacking = [path for path in bundled if not (folder / path.name).exists()]
    if lacking == bundled:
        raise ValueError(f"{folder} has none of the chosen notebooks, such as {lacking[0].name}.")
    if lacking:
        listed = ", ".join(path.stem for path in lacking)
        warn(f"{folder} lacks {listed}, so fdlib's own will run.")
    return [path if path in lacking else folder / path.name for path in bundled]


def _code_of(notebook: Path) -> list[str] | None:
    """A copy differs in its links, and in its outputs once it has run. Neither changes a figure."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8-sig"))["cells"]
        sources = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        return [source for source in sources if source.strip()]
    except (ValueError, KeyError, TypeError):
        return None


def file_of(name: Path) -> Path:
    """The file that a user's name for a notebook stands for, with or without its ending."""
    return name if name.suffix == ".ipynb" else Path(f"{name}.ipynb")


def manual_folder(name: str) -> Path:
    """Our "docs" or "figures", inside an installed package or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return (package / "manual" if (package / "manual").is_dir() else package.parent) / name


def shipped_folder() -> Path:
    """The tables and the record of our own full run, where no run of a user's replaces them."""
    return manual_folder("figures") / "shipped"


def manual_files() -> list[Path]:
    """The pages and the full run's figures that the notebooks point to."""
    files = (path for name in ("docs", "figures") for path in manual_folder(name).glob("*.*"))
    return sorted(path for path in files if path.suffix != ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR")


def run(options: argparse.Namespace) -> None:
    """Copy each file that the folder lacks, with its links pointed at the copies."""
    for source in bundled_notebooks():
        content = re.sub(rb"\]\(\.\./(docs|figures)/", rb"](manual/\1/", source.read_bytes())
        content = content.replace(b".venv/bin/fdlib ", b"python -m fdlib ")  # there is no checkout
        print(_copy(content, options.folder / source.name))
    for source in manual_files():
        content = source.read_bytes().replace(b"](../notebooks/", b"](../../")
        outcome = _copy(content, options.folder / "manual" / source.parent.name / source.name)
        if outcome.startswith("kept"):
            print(outcome)
    print(f"The manual and our full-scale figures are in {options.folder / 'manual'}")
    say_how_to_open(options.folder / bundled_notebooks()[0].name)


def say_how_to_open(notebook: Path) -> None:
    """Print the commands that open it in JupyterLab, with this very Python."""
    python = f"{shell.quoted(sys.executable)} -m"
    if not importlib.util.find_spec("jupyterlab"):
        print(f"Install JupyterLab: {python} pip install jupyterlab")
    print(f"Start JupyterLab: {python} jupyter lab {shell.quoted(str(notebook.absolute()))}")


def _copy(content: bytes, target: Path) -> str:
    if not target.exists():
        write_atomically(target, content)
        return f"copied {target}"
    if target.read_bytes() == content:
        return f"up to date {target}"
    return f"kept {target}, which differs; delete it to get a fresh copy"
