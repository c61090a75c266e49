"""Each percentage in the README and the findings is a cell of a table in `figures/shipped/`.

A quote is the page's own words, with a format for each number. A new percentage needs a new quote.
"""

import re

import pandas as pd
import pytest

from fdkit.cli.notebooks import shipped_folder
from tests.cells import ROOT

CEILING, NONE = "Ceiling of 7.4 b/s/Hz", "No ceiling"


def cell(table, column="gain_percent", **where):
    rows = pd.read_csv(shipped_folder() / f"{table}.csv")
    for name, value in where.items():
        rows = rows[rows[name] == value]
    return rows[column].item()


def claim(words):
    return [cell(table, "ours", claim=words) for table in ("claims", "claims_calibrated")]


def joint_gain(suffix, isolation=0):
    where = {"table": f"joint_summary{suffix}", "column": "sum_se", "ue_isolation_db": isolation}
    return 100 * (cell(method="joint", **where) / cell(method="half-duplex", **where) - 1)


def both_radios(table, **where):
    return [cell(table, radio=radio, **where) for radio in (CEILING, NONE)]


def worth(split, m=8):
    return cell("split_worth", n_antennas=m, si_db=-100, split=split)


def excess(method, options):
    return cell("equal_work", "excess_mse_percent", suite="paper", method=method, options=options)


def traffic(load, change="nothing"):
    return cell("traffic_lead", change=change, load=load, scheme="Full duplex, changing split")


def band(mhz, spread_ns, channels="echoes", split="one for the band"):
    where = {"channels": channels, "bandwidth_mhz": mhz, "delay_spread_ns": spread_ns}
    return cell("band_gain", split=split, **where)


def readme():
    scores = {"table": "figure2_scores", "column": "excess_percent", "reading": "As written"}
    above = [cell(method=method, **scores) for method in ("rlx-prox", "split")]
    yield "is {:.0f} % above the optimum, and SPLIT's is {:.0f} %", *above
    yield "gains {:.0f} % in rate", band(10, 0)
    yield "{:.0f} % for a band of 10 MHz if their delays spread by 100 ns", band(10, 100)
    yield "{:.0f} % for 100 MHz and 300 ns", band(100, 300)
    yield "carries {:.0f} % more", joint_gain("_ceiling")
    yield "four starts end {:.2f} %", excess("greedy", "n_starts = 4")
    yield "one start {:.1f} %", excess("greedy", "n_starts = 1")
    yield "RLX-PROX's {:.1f} %", excess("rlx-prox", "n_starts = 20, max_iterations = 10000")


def findings_on_the_paper():
    for first, percent, second in (
        ("EXH", 12, "RLX-PROX"),
        ("RLX-PROX", 23, "SPLIT"),
        ("EXH", 32, "SPLIT"),
    ):
        row = f"{first} leads {second} by {percent} %."
        row += " | Differs: it is {:.0f} %. | Holds at {:.0f} %"
        yield row, *claim(f"{first} is {percent} % above {second}")
    spreads = claim("EXH's rate stays about the same")
    yield "it rises, by {:.0f} %. | Holds: it varies by {:.0f} %", *spreads
    widest = map(abs, claim("RLX-PROX is close to EXH at every SI level"))
    yield "within {:.1f} %. | Differs: it is {:.0f} % below", *widest
    row = "3 % at 128 antennas. | Holds: it is {:.1f} %. | Differs: it is {:.1f} %"
    yield row, *claim("RLX-PROX is 3 % above SPLIT at M = 128")


def findings_on_full_duplex():
    yield "on every fade gains {:.0f} %", worth("new on every fade")
    yield "held for a drop gains {:.0f} %", worth("held for the drop")
    yield "RLX-PROX's gains {:.0f} %", worth("RLX-PROX's")
    yield "16 antennas a new split gains {:.0f} %", worth("new on every fade", 16)
    in_sight = cell("split_worth_elsewhere", change="line of sight", split="held for the drop")
    yield "a held split gains {:.0f} %", in_sight
    yield "then gains {:.0f} %", joint_gain("_ceiling")
    streams = {"n_antennas": 32, "ue_isolation_db": 0, "full_duplex": "free"}
    rows = [
        [joint_gain("_ceiling"), joint_gain("")],
        [joint_gain("_ceiling", 40), joint_gain("", 40)],
        both_radios("joint_what_if", change="errors of −30 dB"),
        both_radios("joint_what_if", change="34 dB more noise"),
        both_radios("wiring_by_radio", change="no change"),
        both_radios("wiring_by_radio", change="no isolation between users"),
        [cell(table, **streams) for table in ("user_streams_ceiling", "user_streams")],
        both_radios("access_points_radios", users=4),
    ]
    yield "…".join(["| {:.0f} % | {:.0f} % |"] * len(rows)), *(gain for row in rows for gain in row)
    yield "come {:.0f} % faster in both", traffic(0.05)
    yield "they come {:.0f} % faster", traffic(0.5)
    yield "carries for them, it is {:.0f} %", traffic(0.3, "10 + 10 users")
    apart, close = (cell("neighbours_gain", users=4, spacing_m=metres) for metres in (200, 100))
    yield (
        "is {:.0f} % if the base stations seldom…and {:.0f} % if all do",
        apart,
        cell("neighbours_sight"),
    )
    yield "At 100 m it is {:.0f} %", close


def findings_on_a_band():
    yield "gain {:.0f} % over half and half with flat fading", band(10, 0)
    yield "{:.0f} % at a delay spread of 30 ns, and {:.0f} % at 100 ns", band(10, 30), band(10, 100)
    yield "they gain {:.0f} % at 10 ns, and {:.0f} % at 300 ns", band(100, 10), band(100, 300)
    held = band(100, 30, "line of sight", "held")
    yield "30 ns they gain {:.0f} %", held


def findings_on_methods():
    yield "four starts come within {:.2f} %", excess("greedy", "n_starts = 4")
    yield "which is {:.1f} %", excess("rlx-prox", "n_starts = 20, max_iterations = 10000")
    yield "One start is {:.1f} %", excess("greedy", "n_starts = 1")
    losses = pd.read_csv(shipped_folder() / "question_losses.csv")
    losses = losses.query("answered == 'Least sum MSE'").set_index(["beams", "question"])
    cut, own = losses.loss_percent["Cut"], losses.loss_percent["RZF"]
    yield "loses {:.0f} % of the best weighted rate", own["Weighted rate"]
    yield "and {:.0f} % of the best sum rate", own["Minimum rate"]
    yield "loses {:.0f} % for a sensing beam, and {:.0f} %", own["Sensing"], own["Matched filters"]
    yield "the loss on the weighted rate is {:.0f} %", cut["Weighted rate"]


FINDINGS = [findings_on_the_paper, findings_on_a_band, findings_on_full_duplex, findings_on_methods]


@pytest.mark.parametrize(
    ("page", "quotes"),
    [("README.md", [readme]), ("docs/findings.md", FINDINGS)],
)
def test_every_percentage_is_that_of_the_full_run(page, quotes):
    text, wrong = (ROOT / page).read_text("utf-8").replace("−", "-"), []
    for words, *values in (quote for some in quotes for quote in some()):
        pattern = "[^%]*".join(map(re.escape, words.format(*values).split("…")))
        text, found = re.subn(pattern, "", text, count=1)
        wrong += [] if found else [words.format(*values)]
    assert not wrong, f"{page} must say: {wrong}"
    assert not re.findall(r".{0,40}\d %", text)
