"""Packaging, the shape of the library, and the committed notebooks."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fdkit.cli.notebooks import bundled_notebooks
from tests.cells import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_conda_gets_the_same_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needed = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["lab"]
    needed = [requirement for requirement in needed if ";" not in requirement]  # pip's alone
    assert sorted(d for d in listed[1:] if isinstance(d, str) and d != "pip") == sorted(needed)


def test_every_dependency_is_pinned():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    for machine in ({}, {"sys_platform": "darwin", "platform_machine": "x86_64"}):

        def applying(texts, machine=machine):
            return [
                r for r in map(Requirement, texts) if not r.marker or r.marker.evaluate(machine)
            ]

        pins = {pin.name: str(pin.specifier)[2:] for pin in applying(lines)}
        for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
            for requirement in applying(group):
                assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_import_is_light():
    program = (
        "import sys, fdkit, fdlib; cell = fdlib.Scenario().draw(); fdkit.solve(cell, 'split');"
        "fdlib.paper.rlx_prox(cell, n_starts=1); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    heavy = {"IPython", "ipywidgets", "papermill", "matplotlib", "dask", "skrf", "pandas", "numba"}
    assert "fdlib" in loaded and not heavy & set(loaded)


def test_the_explorer_starts_without_matplotlib():
    program = "import sys, fdkit.explorer; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "fdkit.plots.live" in loaded and "matplotlib" not in loaded


def reuse_compiled_kernels(site):
    """numba trusts what it has stored for a source file of the same size and age."""
    for stored in ROOT.glob("fdkit/**/*.nb[ic]"):
        (folder := site / stored.parent.relative_to(ROOT)).mkdir(exist_ok=True)
        shutil.copy(stored, folder)
    for source in site.glob("fdkit/kernels/*.py"):
        shutil.copystat(ROOT / source.relative_to(site), source)


def test_a_built_wheel_runs_its_own_notebooks(tmp_path):
    def run(*arguments, **options):
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, text=True, **options
        )

    run("-m", "build", "--outdir", "dist", str(ROOT))
    run("-m", "pip", "install", "--no-deps", "--target", "site", *tmp_path.glob("dist/*.whl"))
    assert len(list(tmp_path.glob("site/fdkit/notebooks/*"))) == len(bundled_notebooks())
    reuse_compiled_kernels(tmp_path / "site")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert str(tmp_path) in run("-c", "import fdlib; print(fdlib.__file__)", env=env)
    run("site/bin/fdlib", "figures", "--out", "out", "--quick", "--only", "1", env=env)
    assert (tmp_path / "out/figure1_cell.pdf").read_bytes().startswith(b"%PDF")
    run("site/bin/fdlib", "new", "my_study", env=env)
    run("site/bin/fdlib", "figures", "my_study.ipynb", "--drops", "2", "--jobs", "1", env=env)
    assert (tmp_path / "my-figures/my_study_table.tex").exists()
    run("site/bin/fdlib", "notebooks", "copies", env=env)
    assert (tmp_path / "copies/manual/docs/model.md").exists()
    assert run("-c", "import fdkit; print(len(fdkit.benchmark.suite('panel')))", env=env) == "50\n"
    assert (tmp_path / "site/fdlib/data/ray_traced.npz").exists()


@pytest.mark.parametrize("path", bundled_notebooks(), ids=lambda path: path.stem)
def test_notebooks_are_saved_executed_and_clean(path):
    text = path.read_text("utf-8")
    code = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert code[0]["metadata"]["tags"] == ["parameters"]
    assert not any(output.get("name") == "stderr" for cell in code for output in cell["outputs"])
    assert not re.search(r"site-packages|[\s\"']/(tmp|home|root|Users)/|NBVAL", text)


def test_nbval_fails_on_a_changed_number(tmp_path):
    shutil.copy(ROOT / "notebooks/conftest.py", tmp_path)
    text = bundled_notebooks()[0].read_text("utf-8")
    changed = re.sub(r"(sum MSE +)\d", r"\g<1>9", text, count=1)
    (tmp_path / "changed.ipynb").write_text(changed, "utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert re.search(r"= 1 failed, \d+ passed", result.stdout)


@pytest.mark.parametrize("cache", ["", "my cache"])
def test_make_passes_values_as_text_and_a_cache_only_if_asked(tmp_path, cache):
    shutil.copy(ROOT / "Makefile", tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/fdlib").write_text('#!/bin/sh\nprintf "%s\\n" "$FDLIB_CACHE" "$@"\n')
    (tmp_path / ".venv/bin/fdlib").chmod(0o755)
    command = ["make", "-s", "-o", ".venv/.kit", "figures", "DROPS=9", "SEED=0", "OUT=a b; `c`"]
    command += ["METHOD=a.py:f it's`d`.py:g", "CELLS=my cells.py:h"]
    command += [f"CACHE={cache}"] if cache else []
    printed = subprocess.check_output(
        command, cwd=tmp_path, text=True, env={"PATH": os.environ["PATH"]}
    )
    assert printed.splitlines() == [
        ".cache/sweeps",  # FDLIB_CACHE
        "figures",
        "--out",
        "a b; `c`",
        *(["--cache", cache] if cache else []),
        "--drops",
        "9",
        "--seed",
        "0",
        *("--cells", "my cells.py:h", "--method", "a.py:f", "--method", "it's`d`.py:g"),
    ]
