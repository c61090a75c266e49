"""Cells for tests, and the helpers that several files of tests share."""

import dataclasses
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fdlib

ROOT = Path(__file__).parents[1]

# Between them these reach the three treatments of the κ term (dropped, refined, solved in full),
# sizes that do not fill the lanes, and empty directions.
KINDS = {
    "paper": {},
    "strong SI": {"si_db": -60, "n_antennas": 9},
    "some distortion": {"si_db": -80, "kappa_db": -80, "beta_db": -70, "n_antennas": 11},
    "harsh": {"si_db": -75, "kappa_db": -20, "beta_db": -25, "n_antennas": 7, "n_dl": 3},
    "isolated users": {"ue_isolation_db": 50, "n_antennas": 10, "beamformer": "rzf"},
    "crowded": {"n_antennas": 5, "n_ul": 6, "n_dl": 9, "ue_isolation_db": 30},
    "one antenna": {"n_antennas": 1, "n_ul": 1, "n_dl": 1},
    "no uplink": {"n_ul": 0, "n_antennas": 6},
    "no downlink": {"n_dl": 0, "n_antennas": 6},
}

every_kind = pytest.mark.parametrize(
    "cell", [fdlib.Scenario(**fields).draw(3) for fields in KINDS.values()], ids=list(KINDS)
)
both_objectives = pytest.mark.parametrize("objective", ["mse", "rate"])


def copy_packages(folder, compiled=False):
    half_written = "*.pyc.*", "*.tmp.*"  # by another test, and gone before they can be copied
    left_out = shutil.ignore_patterns(*(half_written if compiled else ["__pycache__"]))
    for name in ("fdlib", "fdkit"):
        shutil.copytree(ROOT / name, folder / name, ignore=left_out)


def python(*arguments, folder, **env):
    """Run a fresh Python, which must succeed."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | env,
        capture_output=True,
        text=True,
        encoding=env.get("PYTHONIOENCODING"),
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def cost_of(result, objective):
    return result.sum_mse if objective == "mse" else -result.sum_se


def permuted(cell, order):
    rows = {name: getattr(cell, name)[order] for name in ("h_ul", "h_dl", "precoder")}
    return dataclasses.replace(cell, h_si=cell.h_si[np.ix_(order, order)], **rows)


def in_other_units(cell, gain, power):
    """The same physics, with channels times `gain` and powers times `power`."""
    return dataclasses.replace(
        cell,
        **{name: gain * getattr(cell, name) for name in ("h_ul", "h_dl", "h_si", "h_ue")},
        precoder=np.sqrt(power) * cell.precoder,
        ul_power=power * cell.ul_power,
        noise_bs=gain**2 * power * cell.noise_bs,
        noise_ue=gain**2 * power * cell.noise_ue,
    )


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
