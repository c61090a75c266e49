"""Which definitions of the paper and the model are no longer those that the kernels mirror.

`mirrored.json` has a digest of each one's syntax, less comments and docstrings; `make mirror`
renews it. What is patched in memory counts as well. A new definition matters only through an old
one that now uses it.
"""

import json
from pathlib import Path
from types import ModuleType

from fdkit.support import loaded
from fdkit.support.fingerprint import Fingerprint
from fdlib import metrics, signals
from fdlib.paper import algorithm, box, discrete, mmse, options, terms

MODULES = (algorithm, box, discrete, mmse, options, terms, metrics, signals)
MIRRORED = Path(__file__).with_name("mirrored.json")

_mirrored = json.loads(MIRRORED.read_text(encoding="utf-8"))
_last: dict[ModuleType, tuple[Fingerprint, bytes, set[str]]] = {}


def edited_names() -> set[str]:
    """Names such as "paper.algorithm.rlx_prox". Stops at an edit that is not loaded."""
    return set().union(*map(_edited, MODULES))


def _edited(module: ModuleType) -> set[str]:
    name, source, last = module.__name__, loaded.source_of(module), _last.get(module)
    if not (last and last[0].is_current() and last[1] is source):
        written, patched = loaded.syntax_digests(source), loaded.patched_names(module, source)
        changed = patched | {k for k, old in _mirrored[name].items() if written.get(k) != old}
        names = {f"{name.removeprefix('fdlib.')}.{key}" for key in changed}
        last = _last[module] = Fingerprint(module, [name]), source, names
    return last[2]
