"""`fdlib notebooks`: copy the notebooks to a folder, keeping any that you have edited."""

import argparse
from pathlib import Path

from fdlib.files.access import write_atomically


def bundled_notebooks() -> list[Path]:
    """The notebooks inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if found := sorted(folder.glob("[0-9][0-9]_*.ipynb")):
            return found
    raise ValueError("This installation has no notebooks. Reinstall fdlib.")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR")


def run(options: argparse.Namespace) -> None:
    """Copy each notebook that the folder lacks."""
    for source in bundled_notebooks():
        target = options.folder / source.name
        if not target.exists():
            write_atomically(target, source.read_bytes())
            print(f"copied {target}")
        elif target.read_bytes() == source.read_bytes():
            print(f"up to date {target}")
        else:
            print(f"kept {target}, which differs; delete it to get a fresh copy")
