"""The `fdlib` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from fdkit.cli import new, notebooks, runner, split, wire
from fdkit.cli.inputs import in_flags
from fdlib import __version__

COMMANDS = {"figures": runner, "new": new, "notebooks": notebooks, "split": split, "wire": wire}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fdlib: error: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand. Bad input gives one line on standard error and a non-zero status."""
    parser = _Parser(prog="fdlib", description="Split a full-duplex base station's antennas.")
    parser.add_argument("--version", action="version", version=f"fdlib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        summary = str(module.__doc__).splitlines()[0].partition(": ")[2]
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name may have letters that a pipe lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            options.run(options)
    except (ValueError, OSError) as error:
        print(f"fdlib: error: {in_flags(' '.join(str(error).split()))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("fdlib: interrupted", file=sys.stderr)
        return 130
    return 0


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"fdlib: warning: {in_flags(str(message))}", file=sys.stderr)
