"""Which fdlib this is: the release number, and which of its modules can change a number."""

import functools
import hashlib
from pathlib import Path

__version__ = "1.2.0"

PACKAGE = Path(__file__).parents[1]
_CORE = """arrays cell channels measured metrics paper rivals scenario signals solution solvers
    support.checks sweeps.methods sweeps.sources sweeps.worker""".split()  # noqa: SIM905
_AROUND = """__main__ benchmark cli explorer figures files kernels pictures plots readings stats
    support sweeps wiring channels.measured solvers.accelerator solvers.edits solvers.engine
    solvers.solution""".split()  # noqa: SIM905


@functools.cache
def part_of(module: str) -> str:
    """Gives "core" if it computes a sweep's rows, "around" if not, and "" if it is not ours."""
    if module == "fdlib":
        return "core"
    while module.startswith("fdlib."):
        if (name := module.removeprefix("fdlib.")) in _CORE + _AROUND:
            return "core" if name in _CORE else "around"
        module = module.rpartition(".")[0]
    return ""


def source_digest(*parts: str) -> str:
    """SHA-256 of the names and contents of these modules and packages, as they are on disk."""
    digest = hashlib.sha256()
    for part in (PACKAGE / name.replace(".", "/") for name in parts):
        for path in sorted(part.glob("*.py")) if part.is_dir() else [part.with_suffix(".py")]:
            name = path.relative_to(PACKAGE).as_posix()
            digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def figure_digest() -> str:
    """Of all the source that can change a number in a figure."""
    return source_digest(*_CORE, "benchmark", "kernels", "readings", "stats", "wiring")


KERNEL_DIGEST = source_digest("kernels")
