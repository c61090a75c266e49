"""Tables and figures for a paper: their digits and labels, and what pdflatex makes of them."""

import io
import json
import re
import shutil
import subprocess
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from fdkit import benchmark, figures, stats
from fdkit.cli.new import TEMPLATE
from fdkit.support import digits, tex
from tests.cells import ROOT

METHODS = ["exhaustive", "rlx-prox, threshold", "cross-entropy", r"Greedy, \(\alpha_k = 1\)"]
LABELS = ["α", "SINR ≥ 3 dB", "[12] greedy", "a < b > c | d", "*star", "50% & #1 {x}", "$5 or $6"]
LABELS += [r"\input{x}", "a--b", 'say "x"', "±3 × 2"]
needs_tex = pytest.mark.skipif(
    not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs TeX Live and poppler"
)


def sweep(field="si_db", values=(-100, -80, -60), is_constrained=False):
    """A model's table, with no rates."""
    places = pd.MultiIndex.from_product([values, range(20), METHODS])
    table = places.to_frame(False, [field, "drop", "method"])
    rng, rank = np.random.default_rng(0), np.arange(len(table)) % 4
    table = table.assign(cost=rng.normal(-120 + 5 * rank, 2), iterations=9, seconds=0.002)
    if is_constrained:
        table["violation"] = 1.0 * (table["drop"] >= np.array([20, 16, 12, 1])[rank])
    return table.assign(least_rate=-table.cost / 100)


def test_a_paper_table_shows_the_means_and_covers_their_intervals():
    table = sweep()
    found, means = (f(table, "si_db", seed=0) for f in (stats.paper_table, stats.mean_table))
    assert (found.index.name, found.columns.name) == ("Self-interference (dB)", "Cost")
    assert list(found.index) == [-100, -80, -60] and found.columns[0] == "EXH"
    for cell, row in zip(found.to_numpy().ravel(), means.itertuples(), strict=True):
        mean, margin = map(float, cell.replace("−", "-").split(" ± "))
        assert mean == pytest.approx(row.mean, abs=0.05)
        assert 0 <= margin - max(row.high - row.mean, row.mean - row.low) < 0.1
    assert stats.paper_table(table, value="least_rate", seed=0).shape == (1, 4)


def test_a_saved_paper_table_keeps_its_title_labels_and_note(tmp_path):
    found = stats.paper_table(sweep().replace("cross-entropy", "my_own"), "si_db", seed=0)
    figures.save(tmp_path, "t", found, markdown=True, latex=True)
    source, markdown = ((tmp_path / f"t.{kind}").read_text("utf-8") for kind in ("tex", "md"))
    assert r"& my\_own &" in source and markdown.startswith("**Cost**\n\n| Self-interference")
    assert all("mean over 20 drops" in text for text in (source, markdown))


def test_no_cell_of_a_paper_table_is_blank():
    table = sweep("max_se", [2.5, None], is_constrained=True)
    table = table[table.max_se.notna() | (table.method != "exhaustive")]
    found = stats.paper_table(table, "max_se", seed=0)
    assert list(found.index) == [2.5, "none"] and found.EXH["none"] == "not run"
    assert found.iloc[0, 2].endswith("(60 %)") and found.iloc[0, 3] == "too few (5 %)"
    assert "12 of 20 drops" in found.attrs["note"]


@pytest.mark.parametrize(
    ("means", "margins", "cells"),
    [
        ([12.345, -7], [1.21, 0.33], ["12.3 ± 1.3", "−7.0 ± 0.4"]),
        ([1.234e-9], [5.1e-11], ["1.234×10⁻⁹ ± 0.051×10⁻⁹"]),
        ([4.321e8], [1.2e7], ["4.32×10⁸ ± 0.12×10⁸"]),
        ([5432.1, 0.5], [123, 0.02], ["5432 ± 123", "0.50 ± 0.02"]),
        ([4, 0], [1e-15, 0], ["4.00 ± 0.00", "0.00 ± 0.00"]),
        ([np.inf, 1.2345], [np.nan, np.nan], ["∞", "1.23"]),
    ],
)
def test_digits_follow_the_margins(means, margins, cells):
    assert digits.with_margins(means, margins) == cells


def test_small_numbers_survive_and_only_our_seconds_become_milliseconds(tmp_path):
    scores = stats.scores(sweep("step", [0.001, 0.004, 1.0]), "step", seed=0)
    figures.save(tmp_path, "t", scores.assign(wait_seconds=1.5), latex=True, markdown=True)
    source, markdown = ((tmp_path / f"t.{kind}").read_text("utf-8") for kind in ("tex", "md"))
    assert "\n0.001 & EXH" in source and "\n0.004 & EXH" in source and "| 0.004 | exh" in markdown
    assert " & 2.00 & " in source and "& 1.50 \\\\" in source


def test_any_table_is_saved_with_its_named_index(tmp_path):
    table = pd.DataFrame({"method": ["split", "b"], "gain_db": [0.001, -0.004], "n": [1, None]})
    figures.save(tmp_path, "t", table.set_index("method"), latex=True)
    source = (tmp_path / "t.tex").read_text()
    assert "Method & Gain (dB) & n" in source and "SPLIT & 0.001 & 1 " in source
    assert "b & $-$0.004 &  " in source and list(pd.read_csv(tmp_path / "t.csv")) == list(table)


def test_a_cdf_over_users_resamples_whole_drops():
    rates = np.random.default_rng(0).random(9)
    table = pd.DataFrame({"drop": range(9), "method": "a", "sum_se": rates})
    with pytest.raises(ValueError, match="details=True"):
        stats.cdf_table(table, "user_se", seed=0)
    table["user_se"] = [(rate, rate) for rate in rates.tolist()]
    expected = np.repeat(stats.cdf_table(table, seed=0)[["sum_se", "low", "high"]].values, 2, 0)
    for kept in table, pd.read_csv(io.StringIO(table.to_csv())):
        found = stats.cdf_table(kept, "user_se", seed=0)
        np.testing.assert_allclose(found[["user_se", "low", "high"]], expected)
    with pytest.raises(ValueError, match="method must hold a number"):
        stats.mean_table(table, "", "method", seed=0)


@pytest.mark.parametrize(
    "label", ["速", r"\(\input{x}\)", r"\(\mathbb{R}\)", r"\(x^{2\)", r"\(5%\)", r"\(a_b_c\)"]
)
def test_a_label_that_would_not_compile_is_refused(label):
    with pytest.raises(ValueError, match=re.escape(f"The label '{label}' cannot")):
        benchmark.to_latex(pd.DataFrame({"method": [label]}))


def compiled(folder, tables):
    """The text of the pages, and each table's width in points."""
    body = ""
    for n, table in enumerate(tables):
        figures.save(folder, f"t{n}", table, latex=True)
        body += rf"\sbox2{{\input{{t{n}}}}}\typeout{{WIDTH \the\wd2}}\usebox2\par\bigskip" + "\n"
    start = r"\documentclass{article}\usepackage{booktabs}\pdfpagewidth=40cm\begin{document}"
    (folder / "paper.tex").write_text(rf"{start}\footnotesize {body}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode"]
    run = subprocess.run([*command, "paper"], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0 and "Missing char" not in (folder / "paper.log").read_text(), run
    assert "Type 3" not in subprocess.check_output(["pdffonts", "paper.pdf"], cwd=folder, text=True)
    text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder).decode()
    return "".join(text.split()), [float(w) for w in re.findall(r"WIDTH ([\d.]+)pt", run.stdout)]


@needs_tex
def test_tables_compile_and_four_methods_fit_one_column(tmp_path):
    table = sweep(is_constrained=True)
    papers = [stats.paper_table(one, "si_db", seed=0) for one in (sweep(), table)]
    others = [f(table, "si_db", seed=0) for f in (stats.scores, benchmark.verdicts)]
    files = [pd.read_csv(ROOT / f"figures/{n}.csv")[:4] for n in ("leaderboard", "figure2_scores")]
    text, widths = compiled(tmp_path, [*papers, *others, *files])
    assert max(widths[:2]) <= 252
    assert "".join(cell.split()[0] for cell in papers[0].iloc[0]) in text
    for words in "12of20drops", "toofew", "(60%)", "notcompared", "αk=1", "bothmethodshave":
        assert words in text


@needs_tex
def test_labels_come_out_as_typed(tmp_path):
    signs = "".join([*tex._AS_MATHS, *tex._AS_TEXT, "éüñçő²₁"])
    structure = r"\(\frac{\hat{x}^2}{\sqrt{β}} \leq \max_k \mathbf{w}_k\)"
    labels = [*LABELS, signs[:70], signs[70:], structure, "a_b"]
    text, _ = compiled(tmp_path, [pd.DataFrame({"method": labels})])
    for label in LABELS:
        assert "".join(label.split()).replace("*", "") in text
    assert "*star" in text


def test_maths_reaches_a_plot_and_dollars_stay_text():
    assert figures.style(r"$5 \(\alpha\)")["label"] == r"\$5 $\alpha$"


@pytest.mark.parametrize("has_style", [False, True])
@pytest.mark.parametrize("label", ["A label of middling length, too", r"Long \(a + b\) words " * 9])
def test_a_long_legend_stays_inside_and_no_font_is_type_3(has_style, label):
    with plt.style.context("default"):
        if has_style:
            figures.use_style()
        figure, ax = plt.subplots(figsize=(3.5, 2.6))
        ax.plot(np.eye(4), label=[figures.plain(label)] * 4)
        figures.add_legend(ax)
        assert b"/Type3" not in figures.render(figure, "pdf")
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1 and 0 <= box.y0 < box.y1 < ax.bbox.y0
    plt.close(figure)


def test_a_picture_grows_for_a_legend_that_the_user_placed():
    figure, ax = plt.subplots(figsize=(2, 2), layout="none")
    ax.plot([0, 1], label="wide " * 20)
    ax.legend()
    assert plt.imread(io.BytesIO(figures.render(figure, "png", dpi=50))).shape[1] > 200
    plt.close(figure)


@needs_tex
def test_the_templates_study_is_fit_for_a_page(tmp_path):
    cells = json.loads(TEMPLATE.read_text("utf-8"))["cells"]
    first, *rest = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    with plt.rc_context(), warnings.catch_warnings(action="ignore"):  # of plt.show
        exec("\n".join([first, "drops = 6", *rest]), found := {"__name__": "__main__"})
    table = found["table"]
    assert table.query("is_optimum").n_rx.between(1, 7).all() and found["means"]["mean"].min() > 0
    rates = table.groupby("method").least_rate.mean().sort_values()
    assert (rates.index[0], rates.index[-1]) == ("split", "exhaustive")
    assert compiled(tmp_path, [found["for_a_paper"]])[1][0] <= 252


def test_tables_and_verdicts_count_the_drops_of_each_point():
    table = sweep().query("method in ['exhaustive', 'cross-entropy']")
    is_missed = table.method.eq("cross-entropy") & (table["drop"] < (table.si_db + 100) / 4)
    table = table.assign(violation=1.0 * is_missed)
    assert "they number 20, 15, 10." in stats.paper_table(table, "si_db", seed=0).attrs["note"]
    (sentence,) = benchmark.verdicts(table, "si_db", seed=0).sentence
    assert sentence.startswith("Cross-entropy is") and "on 10 to 20 drops at a point" in sentence
