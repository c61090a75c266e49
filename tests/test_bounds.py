"""The oldest versions that we allow must work together with the pinned ones."""

import tomllib

from packaging.requirements import Requirement
from pandas.compat._optional import VERSIONS

from tests.cells import ROOT


def test_our_oldest_jinja_is_enough_for_pandas():
    """pandas checks it only when it first writes LaTeX, so pip does not."""
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (jinja,) = (ours for ours in map(Requirement, listed) if ours.name == "jinja2")
    (bound,) = jinja.specifier
    assert bound.version in Requirement(f"jinja2>={VERSIONS['jinja2']}").specifier
