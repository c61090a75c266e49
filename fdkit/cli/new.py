"""`fdlib new`: start a study of your own, as one short notebook."""

import argparse
import json
from pathlib import Path

from fdkit.cli import notebooks, shell
from fdkit.support.writing import write_atomically

TEMPLATE = Path(__file__).with_name("study.ipynb")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("name", type=Path, metavar="NAME", help="writes NAME.ipynb")


def run(options: argparse.Namespace) -> None:
    """Write the template, unless a file has that name."""
    if options.name.name in ("", "..", ".ipynb"):
        raise ValueError(f"{str(options.name)!r} is no name for a study. Try: fdlib new my_study")
    file = notebooks.file_of(options.name)
    if file.exists() or file.is_symlink():
        raise ValueError(f"{file} exists already, and is left as it is. Choose another name.")
    # The name becomes that of the study's files, and enters the notebook only as a string.
    literal = json.dumps(repr(file.stem))[1:-1]
    text = TEMPLATE.read_text(encoding="utf-8").replace('\\"my_study\\"', literal)
    write_atomically(file, text.encode())
    print(f"Wrote {file}")
    notebooks.say_how_to_open(file)
    print(f"Run it without a browser: fdlib figures {shell.quoted(str(file))} --out my-figures")
