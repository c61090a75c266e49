"""Words as the user's shell takes them, for the commands and hints that we print."""

import re
import shlex
import shutil
import sys


def command(*arguments: str) -> str:
    """Our command with these arguments. `make` does not put it on the user's PATH."""
    program = ["fdlib"] if shutil.which("fdlib") else [sys.executable, "-m", "fdlib"]
    return " ".join(map(quoted, [*program, *arguments]))


def quoted(word: str) -> str:
    """One argument, for cmd.exe on Windows and for a POSIX shell elsewhere."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w+:./\\-]+", word):
        return word
    # cmd.exe expands %NAME% even inside quotes, so each % stands outside them.
    return "^%".join(map(_in_double_quotes, word.split("%")))


def _in_double_quotes(text: str) -> str:
    before_quotes = re.sub(r'(\\+)(?="|$)', r"\1\1", text)  # where a backslash would escape one
    return '"' + before_quotes.replace('"', '""') + '"'
