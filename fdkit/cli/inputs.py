"""What the commands share: the flags that read a matrix, their outputs, and hints as flags."""

import argparse
import ast
import re
from pathlib import Path
from typing import Any

from fdkit.cli import shell
from fdkit.files.parts import PARTS
from fdkit.files.stored import NEAR_FREQUENCY, Table
from fdkit.support.writing import write_atomically
from fdlib import checks

READING = ("name", "frequency_hz", "index", "db", "parts", "as_is")
_OUTPUTS = {"json": None, "picture": (".png", ".pdf", ".svg"), "save_cell": (".npz", ".mat")}


def add_reading_arguments(parser: argparse.ArgumentParser) -> Any:
    """Declare `read_matrix`'s options. Returns the function that adds more to their group."""
    add = parser.add_argument_group("reading a matrix").add_argument
    add("--name", help="the variable or the sheet")
    add("--frequency-hz", type=float, help="the frequency in a sweep")
    add("--index", help="which matrix of a stack, from 0: a number, or as in :,:,3")
    add("--db", action=argparse.BooleanOptionalAction, help="magnitudes in dB, with zero phase")
    add("--parts", help=f"for numbers in two parts: {', '.join(PARTS)}")
    add("--as-is", action="store_true", default=None, help="the numbers as stored, with no doubt")
    add("--carrier-hz", type=float, help="default: the file's frequency, or else 2e9")
    add("--impedance-ohm", type=float, help="the radios', to which S is referred (default: 50)")
    return add


def carrier_hz(options: argparse.Namespace, table: Table) -> float:
    """As the user says, or else as the file does, or else the paper's."""
    carrier = options.carrier_hz if options.carrier_hz is not None else table.frequency_hz or 2e9
    is_other = table.frequency_hz and abs(carrier / table.frequency_hz - 1) > NEAR_FREQUENCY
    if is_other and not options.as_is:
        raise ValueError(
            f"The carrier is {carrier:g} Hz, but S is that at {table.frequency_hz:g} Hz. Leave "
            "`carrier_hz` out, or pass `as_is=True` if the array is a scale model."
        )
    return carrier


def impedance_ohm(options: argparse.Namespace) -> float:
    """The radios'."""
    ohm = options.impedance_ohm
    return 50.0 if ohm is None else checks.positive("`impedance_ohm`", ohm)


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that have a value."""
    return {name: vars(options)[name] for name in names if vars(options).get(name) is not None}


def as_flags(values: dict[str, Any]) -> list[str]:
    """The arguments that give options these values."""
    flags = []
    for name, value in values.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            flags.append(f"--{flag}={value}")
    return flags


def check_outputs(options: argparse.Namespace) -> None:
    """Refuse, before the work, an output of the wrong type or one that would replace the input."""
    taken = {options.file.resolve()} if options.file else set()
    for name, path in given(options, *_OUTPUTS).items():
        if suffixes := _OUTPUTS[name]:
            checks.choice(f"file type for `{name}`", path.suffix.lower(), suffixes)
        if path.resolve() in taken or path.is_dir():
            raise ValueError(f"`{name}` would overwrite {path}. Give it a file of its own.")
        taken.add(path.resolve())


def save_picture(path: Path, name: str, *arguments: Any) -> None:
    """Draw one of `fdkit.pictures`, and write it in the format that the file's name says."""
    import matplotlib.style

    from fdkit import figures, pictures
    from fdkit.plots.saving import mark_changes

    with matplotlib.style.context("default"):  # whatever the user's matplotlibrc says
        figures.use_style()
        figure = getattr(pictures, name)(*arguments)
        mark_changes(figure)
        write_atomically(path, figures.render(figure, path.suffix.lower()[1:], dpi=200))


def in_flags(message: str) -> str:
    """Turn the library's hints, such as `name='H'`, into flags that can be pasted into a shell."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if value is None or value == "True":
            return f"--{name}"
        if value == "False":
            return f"--no-{name}"
        text = ast.literal_eval(value) if value.startswith(("'", '"')) else value
        return f"--{name}={shell.quoted(text)}"

    return re.sub(r"""`(\w+)(?:=('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[\w.+-]+))?`""", flag, message)
