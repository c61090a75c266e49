"""A released import path of `fdlib.measured`."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(importlib.import_module("fdlib.measured"), name)
