"""The global random generators, which are behind `np.random.rand`, `random` and `torch.rand`."""

import importlib
import pickle
import random
import sys
from typing import Any

import numpy as np

_GLOBAL = {"numpy.random": "rand", "random": "seed", "torch": "default_generator"}


def global_one(library: str) -> Any:
    """That of one library."""
    found = getattr(importlib.import_module(library), _GLOBAL[library])
    return getattr(found, "__self__", found)


def library_of(value: Any) -> str | None:
    """The library whose global generator this is, if any."""
    if type(value).__name__ not in ("RandomState", "Random", "Generator"):
        return None
    return next((library for library in _loaded() if global_one(library) is value), None)


def states() -> dict[str, bytes]:
    """For each loaded library, bytes that change with every draw."""
    return {library: pickle.dumps(_state(global_one(library))) for library in _loaded()}


def have_drawn(before: dict[str, bytes]) -> bool:
    """Whether any has moved since those `states`. Keep that time short, since Dask draws too."""
    return not before.items() <= states().items()


def _loaded() -> list[str]:
    return [name for name in _GLOBAL if hasattr(sys.modules.get(name), _GLOBAL[name])]


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state().numpy()
