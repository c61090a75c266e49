"""`make mirror`: record that the kernels mirror the paper and the model as they now stand."""

import json
from pathlib import Path

from fdkit.compiled import edits
from fdkit.support.loaded import syntax_digests
from fdkit.support.writing import write_atomically

if __name__ == "__main__":
    digests = {
        module.__name__: syntax_digests(Path(module.__file__).read_bytes())
        for module in edits.MODULES
    }
    write_atomically(edits.MIRRORED, json.dumps(digests, indent=1).encode() + b"\n")
