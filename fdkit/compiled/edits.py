"""Which definitions in `fdlib` are no longer ours, and where an edit does not arrive.

`mirrored.json` has a digest of each one's syntax, less comments and docstrings; `make mirror`
renews it. What is patched in memory counts as well. A new definition matters only through an old
one that now uses it, unless it hides a built-in name.
"""

import hashlib
import importlib
import json
import sys
from pathlib import Path
from types import ModuleType

import fdlib
from fdkit.support import loaded
from fdkit.support.fingerprint import Fingerprint, is_ours
from fdlib import metrics, signals
from fdlib.costs import batch, weighted
from fdlib.paper import algorithm, box, discrete, mmse, options, progress, terms

MODULES: tuple[ModuleType, ...] = (
    algorithm,
    box,
    discrete,
    mmse,
    options,
    progress,
    terms,
    metrics,
    signals,
)
MODULES += (batch, weighted)
"""Those whose equations the kernels mirror."""
MIRRORED = Path(__file__).with_name("mirrored.json")
DATA = "data"  # the key of fdlib's data files in it

_mirrored = json.loads(MIRRORED.read_text(encoding="utf-8"))
_EVERY_MODULE = [importlib.import_module(name) for name in _mirrored if name != DATA]
_last: dict[ModuleType, tuple[Fingerprint, bytes, set[str]]] = {}


def edited_names() -> set[str]:
    """Those in `MODULES`, such as "paper.box.faces". Stops at an edit that is not loaded."""
    return set().union(*map(_edited, MODULES))


def edited_anywhere() -> set[str]:
    """The same for all the code in `fdlib`."""
    return set().union(*map(_edited, _EVERY_MODULE))


def every_edit() -> list[str]:
    """All that can change a number: those names, and the data files that differ."""
    now = data_digests()
    files = [f"{DATA}/{name}" for name, ours in _mirrored[DATA].items() if now.get(name) != ours]
    return sorted([*edited_anywhere(), *files])


def data_digests() -> dict[str, str]:
    """A digest of each data file, by its name."""
    paths = Path(fdlib.__file__).with_name(DATA).glob("*.npz")
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in paths}


def holding_the_old(name: str) -> list[str]:
    """Our modules that imported this definition before it was replaced, and so still use ours."""
    home, _, key = f"fdlib.{name}".rpartition(".")
    new, holders = vars(sys.modules[home]).get(key), set()
    for title, module in list(sys.modules.items()):
        held = vars(module) if module and is_ours(title) else {}
        is_imported = key in held and getattr(held[key], "__module__", home) == home
        # A package only passes names on, and the kit itself goes to where they are defined.
        if is_imported and "__path__" not in held and not loaded.are_alike(held[key], new, [home]):
            holders.add(module.__name__)
    return sorted(holders)


def _edited(module: ModuleType) -> set[str]:
    name, source, last = module.__name__, loaded.source_of(module), _last.get(module)
    if not (last and last[0].is_current() and last[1] is source):
        written, ours = loaded.syntax_digests(source), _mirrored[name]
        changed = {key for key in ours if written.get(key) != ours[key]}
        changed |= (written.keys() - ours.keys()) & {"*", *loaded.BUILT_IN}
        changed |= loaded.patched_names(module, source)
        names = {f"{name}.{key}".removeprefix("fdlib.") for key in changed}
        last = _last[module] = Fingerprint(module, [name]), source, names
    return last[2]
