"""Which definitions in `fdlib` are no longer ours, and where an edit does not arrive.

`mirrored.json` has a digest of each one's syntax, less comments and docstrings; `make mirror`
renews it. One that is missing or renamed, or patched in memory, counts as edited. A new definition
matters only through an old one that now uses it, unless it hides a built-in name.
"""

import functools
import hashlib
import json
import sys
from pathlib import Path

import fdlib
from fdkit.compiled import mirrors
from fdkit.support import libraries, loaded, patched, version
from fdkit.support.syntax import syntax_digests

MIRRORED = Path(__file__).with_name("mirrored.json")
DATA = "data"  # the key of fdlib's data files in it
NO_NUMBERS = {f"fdlib.{name}" for name in ("__main__", "released", *fdlib.released.MODULES)}

_ours = json.loads(MIRRORED.read_text(encoding="utf-8"))
_our_data = _ours.pop(DATA)
_WITH_KERNELS = sorted({f"fdlib.{start.rpartition('.')[0]}" for start in mirrors.SOURCES})
_UNRECORDED = mirrors.unmatched(_ours)  # as when `make mirror` has followed a renaming
for _name in _ours.keys() & sys.modules.keys():
    loaded.watch(sys.modules[_name])


def edited_names() -> set[str]:
    """Those in the files that kernels mirror, such as "paper.box.faces".

    Stops at an edit that is not loaded.
    """
    return set().union(*map(_edited, _WITH_KERNELS), _UNRECORDED)


def edited_anywhere() -> set[str]:
    """The same for all the code in `fdlib`."""
    return set().union(*map(_edited, _ours), _UNRECORDED)


def missing_modules() -> list[str]:
    """Those of ours that `fdlib` no longer imports, such as "paper.box"."""
    return [name.removeprefix("fdlib.") for name in _ours if name not in sys.modules]


def added_modules() -> list[str]:
    """The loaded modules of `fdlib` that we did not write."""
    names = (name for name in version.core_modules() if name.startswith("fdlib."))
    return [name for name in names if name not in _ours and name not in NO_NUMBERS]


def every_edit() -> list[str]:
    """All that can change a number: those names, and the data files that differ."""
    now = data_digests()
    files = [f"{DATA}/{name}" for name, ours in _our_data.items() if now.get(name) != ours]
    return sorted([*edited_anywhere(), *files])


def data_digests() -> dict[str, str]:
    """A digest of each data file, by its name."""
    paths = Path(fdlib.__file__).with_name(DATA).glob("*.npz")
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in paths}


def holding_the_old(name: str) -> list[str]:
    """Our modules that imported this definition before it was replaced, and so still use ours."""
    home, _, key = f"fdlib.{name}".rpartition(".")
    new, holders = getattr(sys.modules.get(home), key, None), set()
    for title, module in list(sys.modules.items()):
        held = vars(module) if module and libraries.is_kit(title) else {}
        is_imported = key in held and getattr(held[key], "__module__", home) == home
        # A package only passes names on, and the kit itself goes to where they are defined.
        if is_imported and "__path__" not in held and not patched.are_alike(held[key], new):
            holders.add(module.__name__)
    return sorted(holders)


def _edited(name: str) -> set[str]:
    if name not in _ours:
        return set()
    if name not in sys.modules:
        return {f"{name}.{key}".removeprefix("fdlib.") for key in _ours[name]}
    source = loaded.source_of(module := sys.modules[name])
    changed = patched.patched_names(module, source) | _rewritten(name, source)
    return {f"{name}.{key}".removeprefix("fdlib.") for key in changed}


@functools.cache
def _rewritten(name: str, source: bytes) -> set[str]:
    written, ours = syntax_digests(source), _ours[name]
    added = (written.keys() - ours.keys()) & {"*", *patched.BUILT_IN}
    return added | {key for key in ours if written.get(key) != ours[key]}
