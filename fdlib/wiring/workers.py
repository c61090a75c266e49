"""A map over joblib's workers, for functions of fdlib's own."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fdlib.sweeps.backends import run_tasks
from fdlib.sweeps.proof import Claim, UnprovenError, core_fingerprint
from fdlib.sweeps.worker import one_blas_thread


class Workers:
    """They prove that they hold this process's fdlib, or else the work is done here."""

    def __init__(self, n_jobs: int, bar: Any) -> None:
        self.n_jobs, self.bar = n_jobs, bar
        self._claim = Claim.about("fdlib", None, core_fingerprint())

    def map(
        self, work: Callable[..., Any], arguments: Callable[[int], Any], keys: Iterable[int]
    ) -> dict[int, Any]:
        """`work(*arguments(key))` by key."""
        keys, results = list(keys), dict[int, Any]()

        def tasks() -> Iterator[Any]:
            return ((self._claim, key, work, arguments(key)) for key in keys)

        if not keys:
            return results
        try:
            for key, result in run_tasks(_run, tasks(), self.n_jobs, self._claim.evidence):
                results[key] = result
                self.bar.update()
        except UnprovenError:
            return dict(_run(*task) for task in tasks())
        return results


def _run(claim: Claim, key: int, work: Callable[..., Any], arguments: Any) -> tuple[int, Any]:
    claim.verify()
    with one_blas_thread():
        return key, work(*arguments)
