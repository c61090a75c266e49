"""`python -m tests.freeze_suites`: store the best splits of any suite that has none yet."""

import json

import fdkit
from fdkit.benchmark.suites import FROZEN, SUITES, checksum
from fdkit.support.writing import write_atomically

if __name__ == "__main__":
    frozen = json.loads(FROZEN.read_text()) if FROZEN.exists() else {}
    for name in [name for name in SUITES if name not in frozen]:
        cells, methods = SUITES[name].cells(), ["exhaustive"]
        if SUITES[name].reference != "optimum":
            methods = [("search", {"n_starts": 1000}), "rlx-prox"]
        table = fdkit.sweep(cells, None, methods, details=True)
        best = table.loc[table.groupby("drop").sum_mse.idxmin()]
        frozen[name] = {
            "x": ["".join(map(str, x)) for x in best.x],
            "sum_mse": [round(value, 10) for value in best.sum_mse],
            "checksum": [round(checksum(cell), 8) for cell in cells],
        }
    lines = (f"{json.dumps(name)}: {json.dumps(stored)}" for name, stored in frozen.items())
    write_atomically(FROZEN, ("{\n" + ",\n".join(lines) + "\n}\n").encode())
