"""Random generators that outlive a drop. Each worker's copy of one would repeat the others."""

import importlib
import pickle
import random
import sys
from typing import Any

import numpy as np

_KINDS = (
    np.random.Generator,
    np.random.BitGenerator,
    np.random.RandomState,
    np.random.SeedSequence,
    random.Random,
)
_GLOBAL = {"numpy.random": "rand", "random": "seed", "torch": "default_generator"}


def is_generator(value: Any) -> bool:
    """Whether it is one of NumPy's, Python's or PyTorch's."""
    return isinstance(value, _KINDS) or str(type(value)) == "<class 'torch._C.Generator'>"


def global_ones() -> dict[str, Any]:
    """By library, those behind `np.random.rand`, `random.random` and `torch.rand`, if loaded."""
    loaded = [name for name in _GLOBAL if hasattr(sys.modules.get(name), _GLOBAL[name])]
    return {library: global_one(library) for library in loaded}


def global_one(library: str) -> Any:
    """That of one library."""
    found = getattr(importlib.import_module(library), _GLOBAL[library])
    return getattr(found, "__self__", found)


def state(generator: Any) -> bytes:
    """Bytes that change with every draw."""
    if isinstance(generator, np.random.RandomState):  # the global one, so it should be quick
        return pickle.dumps(generator.get_state(legacy=False))
    is_torch = not isinstance(generator, _KINDS)
    return pickle.dumps(generator.get_state().numpy() if is_torch else generator)


def snapshot(generator: Any) -> Any:
    """What `restore` needs, for one of the `global_ones`."""
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.getstate() if isinstance(generator, random.Random) else generator.get_state()


def restore(generator: Any, saved: Any) -> None:
    """Put one of the `global_ones` back as it was."""
    if isinstance(generator, random.Random):
        generator.setstate(saved)
    else:
        generator.set_state(saved)


def reseed(generator: Any, seed: int) -> None:
    """Seed one of the `global_ones`."""
    if isinstance(generator, _KINDS):
        generator.seed(seed)  # type: ignore[union-attr]
    else:
        generator.manual_seed(seed)
