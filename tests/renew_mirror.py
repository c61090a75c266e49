"""`make mirror`: accept fdlib as it now stands, and record that the kernels mirror it."""

import json

from fdkit.compiled import edits, mirrors
from fdkit.support.syntax import syntax_digests
from fdkit.support.writing import write_atomically
from tests.cells import ROOT


def modules():
    for path in sorted((ROOT / "fdlib").rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        if name not in edits.NO_NUMBERS:
            yield name, path


if __name__ == "__main__":
    digests = {name: syntax_digests(path.read_bytes()) for name, path in modules()}
    del digests["fdlib"]["__version__"]
    digests[edits.DATA] = edits.data_digests()
    write_atomically(edits.MIRRORED, json.dumps(digests, indent=1).encode() + b"\n")
    for start in mirrors.unmatched(digests):
        print(f"fdkit/compiled/mirrors.py names {start}, which is gone, so plain code runs.")
