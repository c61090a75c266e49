"""Which definitions of the paper and the model are no longer those that the kernels mirror.

`mirrored.json` has a digest of each one's syntax, less comments and docstrings; `make mirror`
renews it. What is patched in memory counts as well.
"""

import json
from pathlib import Path
from types import ModuleType

from fdlib import metrics, signals
from fdlib.paper import algorithm, box, discrete, mmse, options, terms
from fdlib.support import loaded
from fdlib.support.fingerprint import Fingerprint

MODULES = (algorithm, box, discrete, mmse, options, terms, metrics, signals)
MIRRORED = Path(__file__).with_name("mirrored.json")


def edited_names() -> set[str]:
    """Names such as "paper.algorithm.rlx_prox", of the code in memory."""
    return set().union(*(watch.edited() for watch in _WATCHES))


class _Watch:
    """One module: the source that it was loaded from, and what it holds now."""

    def __init__(self, module: ModuleType, mirrored: dict[str, str]) -> None:
        self._module, self._mirrored = module, mirrored
        loaded.source_of(module)
        self._at_import = self._definitions()
        self._checked: tuple[Fingerprint, bytes] | None = None
        self._edited: set[str] = set()

    def _definitions(self) -> dict[str, str]:
        members = {k: v for k, v in vars(self._module).items() if not k.startswith("__")}
        return {k: Fingerprint(v, [self._module.__name__]).digest for k, v in members.items()}

    def edited(self) -> set[str]:
        name, source = self._module.__name__, loaded.source_of(self._module)
        if not (self._checked and self._checked[0].is_current() and self._checked[1] is source):
            self._checked = Fingerprint(self._module, [name]), source
            on_disk = loaded.syntax_digests(source).items() ^ self._mirrored.items()
            in_memory = self._definitions().items() ^ self._at_import.items()
            self._edited = {f"{name.removeprefix('fdlib.')}.{k}" for k, _ in on_disk | in_memory}
        return self._edited


_mirrored = json.loads(MIRRORED.read_text(encoding="utf-8"))
_WATCHES = [_Watch(module, _mirrored.get(module.__name__, {})) for module in MODULES]
