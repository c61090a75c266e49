"""Which fdlib this is: the release number, and a digest of the source for caches."""

import hashlib
from pathlib import Path

__version__ = "1.0.0"


def source_digest(folder: Path) -> str:
    """SHA-256 of the names and contents of every Python file under `folder`."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        if ".ipynb_checkpoints" not in path.parts:
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()


# Taken at import, so that it names the code that runs even if a file is edited later.
SOURCE_DIGEST = source_digest(Path(__file__).parent)
