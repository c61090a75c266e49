"""The notebooks' tag `approximate` allows another processor's numbers, but no other result."""

import os
import runpy
from unittest import mock

import pytest

from tests.cells import ROOT

with mock.patch.object(os, "environ", {}):  # which the file changes
    is_near = runpy.run_path(str(ROOT / "notebooks/conftest.py"))["is_near"]


@pytest.mark.parametrize(
    ("found", "stored"),
    [("9.9", "10.4"), ("27", "29"), ("0.0", "0.1"), ("-1.0", "0.0"), ("0.01", "0.00")],
)
def test_a_near_tie_or_another_rounding_passes(found, stored):
    assert is_near(f"gain  {found}", f"gain {stored}")


@pytest.mark.parametrize(
    ("found", "stored"),
    [("0.05", "0.95"), ("-0.4", "0.5"), ("8.5", "10.4"), ("NaN", "10.4"), ("loss 1", "gain 1")],
)
def test_another_result_fails_even_in_a_large_table(found, stored):
    assert not is_near(found, stored)
    assert not is_near(found + " 12.3" * 20, stored + " 12.3" * 20)
