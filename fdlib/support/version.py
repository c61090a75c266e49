"""Which fdlib this is: the release number, and digests of the code that can change a number."""

import hashlib
from pathlib import Path

__version__ = "1.1.0"

_PACKAGE = Path(__file__).parents[1]
# Readers, plots, commands and the running of sweeps change no result, and are left out.
_SWEPT = """arrays.py cell.py channels kernels metrics.py paper scenario.py signals.py solvers
    support/checks.py sweeps/methods.py sweeps/sources.py sweeps/worker.py"""
_SUMMARISED = "readings.py stats.py wiring"


def source_digest(parts: str) -> str:
    """SHA-256 of the names and contents of these files and folders of the package."""
    digest = hashlib.sha256()
    for part in (_PACKAGE / name for name in parts.split()):
        for path in sorted(part.glob("*.py")) if part.is_dir() else [part]:
            name = path.relative_to(_PACKAGE).as_posix()
            digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Taken at import, so that they name the code that runs even if a file is edited later.
SWEEP_DIGEST = source_digest(_SWEPT)
FIGURE_DIGEST = source_digest(f"{_SWEPT} {_SUMMARISED}")
KERNEL_DIGEST = source_digest("kernels")
