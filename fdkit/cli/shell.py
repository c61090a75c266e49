"""Words as the user's shell takes them, for the commands and hints that we print."""

import re
import shlex
import sys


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
