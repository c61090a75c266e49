"""The kernels' cache on disk. It only saves time, so no fault of it stops a run."""

import contextlib
import functools
import os
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

from fdkit.support.notices import warn
from fdkit.support.writing import writable


def _probing(locator: Any) -> Any:
    """numba tests a folder with `tempfile`, which on Windows tries for ever where it is denied."""

    class Probing(locator):
        def ensure_cache_path(self) -> None:
            try:
                os.makedirs(writable(self.get_cache_path()), exist_ok=True)
            except ValueError as error:
                raise OSError(str(error)) from None

    return Probing


class _Files(CompileResultCacheImpl):
    _locator_classes = list(map(_probing, CompileResultCacheImpl._locator_classes))  # noqa: RUF012


class KernelCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be written stays in memory."""

    _impl_class = _Files

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a file that was cut short may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:  # it reads the index again, which a full disk left damaged
            _say_once(self.cache_path, getattr(error, "strerror", None) or str(error))


@functools.cache
def _say_once(folder: str, cause: str) -> None:
    warn(f"Compiled code cannot be kept in {folder} ({cause}), so each run compiles it again.")
