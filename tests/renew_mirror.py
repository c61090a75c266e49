"""`make mirror`: accept fdlib as it now stands, and record that the kernels mirror it."""

import json

from fdkit.compiled import edits, engine
from fdkit.support.writing import write_atomically


def files():
    """A package's own file only passes names on."""
    paths = [*edits.FOLDER.rglob("[!_]*.py"), *edits.FOLDER.glob("data/*.npz")]
    return sorted(path.relative_to(edits.FOLDER).as_posix() for path in paths)


if __name__ == "__main__":
    digests = {file: edits.digest_of(file) for file in files()}
    write_atomically(edits.MIRRORED, json.dumps(digests, indent=1).encode() + b"\n")
    for file in sorted(engine.MIRRORED_FILES - digests.keys()):
        print(f"fdkit/compiled/engine.py names {file}, which is gone, so plain code runs.")
