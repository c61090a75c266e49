import subprocess
import sys

from fdkit.solvers import compile_all
from tests.cells import copy_packages

PROGRAM = """
import numpy as np
from fdkit.kernels import planes
out, one = planes.zeros(1, 2, 1), planes.to_planes(np.ones((1, 1)))
planes.inner(out, planes.to_planes(np.array([[1j]])), planes.padded(np.ones(1)), one, False)
print(out[0, 1, 0], sum(planes.inner.compiled.stats.cache_hits.values()))
"""


def test_an_edit_to_another_file_never_runs_stale(tmp_path):
    copy_packages(tmp_path)

    def run():
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert run() == ["-1.0", "0"]
    assert run() == ["-1.0", "1"]
    lanes = tmp_path / "fdkit/kernels/lanes.py"
    lanes.write_text(lanes.read_text().replace("a.re, builder.fneg(a.im))", "a.re, a.im)"))
    assert run() == ["1.0", "0"]


def test_each_kernel_has_one_signature():
    """So processes that compile at once write the same cache entry, and cannot mix two up."""
    compile_all()
    kernels = [
        value.compiled
        for name, module in list(sys.modules.items())
        if name.startswith("fdkit.kernels.")
        for value in vars(module).values()
        if hasattr(value, "compiled")
    ]
    assert len(kernels) > 20
    assert [kernel for kernel in kernels if len(kernel.signatures) > 1] == []
