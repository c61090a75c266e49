"""What goes wrong on Windows or with another Python, by simulating its cause."""

import os
import shutil
import subprocess
import sys

import pytest

import fdkit
import fdlib
from fdkit.cli import main
from fdkit.cli.inputs import in_flags
from tests.cells import ROOT, python


def test_a_kernel_that_kills_its_children_leaves_no_traceback(tmp_path):
    """On Windows no process can ignore SIGTERM, as joblib's tracker does elsewhere."""
    (startup := tmp_path / "ipython/profile_default/startup").mkdir(parents=True)
    (startup / "windows.py").write_text("import ipykernel.kernelbase as k; k.SIGTERM = k.SIGKILL")
    command = "-m fdlib figures --only 3 --drops 2 --jobs 2 --out out"
    said = python(*command.split(), folder=tmp_path, IPYTHONDIR=str(tmp_path / "ipython")).stderr
    assert "Traceback" not in said and "resource_tracker" not in said


def test_a_denied_folder_is_refused_at_the_first_try(tmp_path, monkeypatch, capsys):
    """There `os.access` knows nothing of access lists, so `tempfile` keeps trying."""
    tries, os_open = [], os.open

    def denying(path, *others, **named):
        if not str(path).startswith(str(tmp_path)):
            return os_open(path, *others, **named)
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", denying)
    with pytest.raises(ValueError, match="not a writable folder"):
        fdkit.sweep(fdlib.Scenario(), None, "split", drops=1, cache=tmp_path / "cache")
    assert main(["figures", "--out", str(tmp_path / "out")]) == 1
    assert "not a writable folder" in capsys.readouterr().err and len(tries) == 2


def test_modules_under_the_environments_folder_are_the_users(tmp_path):
    program = """
import os, site
usual = site.getsitepackages()
site.getsitepackages = lambda: [os.getcwd(), *usual]  # as on Windows
import helper
from fdkit.support.fingerprint import Fingerprint
print(*Fingerprint(lambda: helper.rule()).own_modules)
"""
    (tmp_path / "helper.py").write_text("__version__ = '1'\ndef rule(): return 3")
    assert python("-c", program, folder=tmp_path).stdout == "helper\n"


@pytest.mark.parametrize(
    ("value", "posix", "windows"),
    [
        ("H", "H", "H"),
        ("my sheet", "'my sheet'", '"my sheet"'),
        (":,:,0", ":,:,0", '":,:,0"'),
        ('a&b "c"', """'a&b "c"'""", '"a&b ""c"""'),
        ("%PATH%", "%PATH%", '""^%"PATH"^%""'),
        ("my runs\\", "'my runs\\'", '"my runs\\\\"'),
    ],
)
def test_a_hint_is_quoted_for_the_users_shell(monkeypatch, value, posix, windows):
    for platform, expected in ("linux", posix), ("win32", windows):
        monkeypatch.setattr(sys, "platform", platform)
        assert in_flags(f"`name={value!r}`") == f"--name={expected}"


def make_venv(folder, versions, *variables):
    """Run make where the PATH has only Pythons that claim these versions."""
    shutil.copy(ROOT / "Makefile", folder)
    (tools := folder / "tools").mkdir()
    for name, minor in versions.items():
        claim = f"import sys; sys.version_info = (3, {minor}, 0)"
        script = f'[ "$1" = -m ] && exit 0\nexec "{sys.executable}" -c "{claim}; $2"'
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)
    command = [shutil.which("make"), ".venv/bin/python", *variables]
    env = {"PATH": str(tools)}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("versions", "variables", "chosen"),
    [
        ({"python3": 14, "python3.12": 12}, [], "python3"),
        ({"python3": 15, "python3.12": 12}, [], "python3.12"),
        ({"python3": 9, "python3.11": 11}, [], "python3.11"),
        ({"python3": 13, "mine": 12}, ["PYTHON=mine"], "mine"),
        ({"python3": 13, "mine": 10}, ["PYTHON=mine"], None),
        ({"python3": 15}, [], None),
    ],
)
def test_make_finds_a_supported_python(tmp_path, versions, variables, chosen):
    done = make_venv(tmp_path, versions, *variables)
    if chosen:
        assert (done.returncode, done.stdout) == (0, f"{chosen} -m venv .venv\n")
    else:
        assert done.returncode != 0 and "3.11 to 3.14" in done.stderr and "Install" in done.stderr
