"""Which files of `fdlib` are no longer ours.

`mirrored.json` has a digest of each file, which `make mirror` renews. One that has other code, is
patched in memory, or is no longer imported counts as edited.
"""

import functools
import hashlib
import json
import sys
from collections.abc import Iterable
from pathlib import Path

import fdlib
from fdkit.support import loaded
from fdkit.support.syntax import syntax_digest

MIRRORED = Path(__file__).with_name("mirrored.json")
FOLDER = Path(fdlib.__file__).parent

_ours: dict[str, str] = json.loads(MIRRORED.read_text(encoding="utf-8"))
_MODULES = {
    file: f"fdlib.{file.removesuffix('.py').replace('/', '.')}"
    for file in _ours
    if file.endswith(".py")
}
CODE_FILES = set(_MODULES)
for _module in _MODULES.values():
    if _module in sys.modules:
        loaded.watch(_module)


def edited(files: Iterable[str] = _MODULES) -> set[str]:
    """Those of these files, such as "paper/box.py", that are edited. Stops at an unloaded edit."""
    files = list(files)
    present = {file: name for file in files if (name := _MODULES.get(file, "")) in sys.modules}
    patched = loaded.patched(present.values())
    return {
        file
        for file in files
        if file not in present or _is_rewritten(file, present[file]) or present[file] in patched
    }


def modules_of(files: Iterable[str]) -> list[str]:
    """The names of those that are loaded."""
    return [name for file in sorted(files) if (name := _MODULES.get(file, "")) in sys.modules]


def every_edit() -> list[str]:
    """All that can change a number: those files, and the data files that differ."""
    data = (file for file in _ours.keys() - _MODULES.keys() if digest_of(file) != _ours[file])
    return sorted([*edited(), *data])


def digest_of(file: str) -> str:
    """Of a file in `fdlib`, as it is on disk."""
    content = (FOLDER / file).read_bytes() if (FOLDER / file).is_file() else b""
    is_code = file.endswith(".py")
    return syntax_digest(content) if is_code else hashlib.sha256(content).hexdigest()[:12]


def _is_rewritten(file: str, name: str) -> bool:
    watched = loaded.watch(name)
    if syntax_digest(watched.source) == _ours[file]:
        return False
    if watched.is_as_first_seen:  # fdlib may have been imported long before fdkit
        _check_once(watched)
    return True


_check_once = functools.cache(loaded.Loaded.check_code)
