"""For nbval: no progress bars, figures drawn inline, and some slack in cells tagged `approximate`.

A design can settle a near tie the other way on another processor. So in such a cell each number
may be off by a twentieth of itself, plus one in its last printed digit.
"""

import os
import re

import pytest

os.environ["FDLIB_PROGRESS"] = "off"
os.environ.pop("MPLBACKEND", None)
os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # the notebooks run side by side, so workers only cost time
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # and so do threads

# Parameters that save time, and change no number that nbval compares.
SMALLER = {"16_benchmark": "work_cells = 3; with_rivals = False"}

NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def text_of(outputs):
    texts = (one.get("text") or one.get("data", {}).get("text/plain", "") for one in outputs)
    return "\n".join(text for text in texts if not text.startswith("<Figure"))


def slack(printed):
    """A table prints a number that was rounded to a whole one as 48.0, so that 0 is no digit."""
    decimals = printed.removesuffix(".0").partition(".")[2]
    return abs(float(printed)) / 20 + 10.0 ** -len(decimals)


def is_near(found, stored):
    """Whether two texts have the same words, and nearly the same numbers."""
    if NUMBER.sub("#", found).split() != NUMBER.sub("#", stored).split():
        return False
    pairs = zip(NUMBER.findall(found), NUMBER.findall(stored), strict=True)
    return all(abs(float(new) - float(old)) <= slack(old) for new, old in pairs)


def compare_approximately(item):
    def compare(found, stored):
        item.comparison_traceback = ["Stored:", text_of(stored), "Found:", text_of(found)]
        return is_near(text_of(found), text_of(stored))

    item.compare_outputs = compare


@pytest.hookimpl
def pytest_collection_modifyitems(items):
    for item in items:
        tags = item.cell.metadata.get("tags", ()) if hasattr(item, "cell") else ()
        if "approximate" in tags:
            compare_approximately(item)
        if "parameters" in tags and item.path.stem in SMALLER:
            item.cell.source += f"\n{SMALLER[item.path.stem]}"
