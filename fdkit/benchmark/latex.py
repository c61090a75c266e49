"""A leaderboard or a table of scores, for a paper."""

import os
from typing import Any

import numpy as np

from fdkit.support.names import proper_name

_SWEPT = {"reading": "Reading", "si_db": "Self-interference (dB)", "n_antennas": "Antennas"}


def to_latex(board: Any) -> str:
    """A table for the booktabs package, with the methods' proper names and all labels escaped.

    Args:
        board: from `leaderboard` or `stats.scores`, or the path of a file like figure2_scores.csv.
    """
    import pandas as pd

    if isinstance(board, str | os.PathLike):
        board = pd.read_csv(board, dtype={"method": str}, keep_default_na=False, na_values=[""])
    if "excess_percent" in board:
        columns = _of_scores(board)
    elif "share_optimal" in board:
        columns = _of_a_board(board[board.error == ""] if "error" in board else board)
    else:
        raise ValueError("to_latex takes a leaderboard, or a table that stats.scores has made.")
    return pd.DataFrame(columns).to_latex(index=False, float_format="%.2f", escape=True, na_rep="")


def _intervals(table: Any) -> list[str]:
    ends = zip(table.low, table.high, strict=True)
    return ["" if np.isnan(low) else f"{low:.2f} to {high:.2f}" for low, high in ends]


def _of_scores(scores: Any) -> dict[str, Any]:
    leading = scores.columns[: scores.columns.get_loc("method")]
    columns = {_SWEPT.get(name, name): scores[name] for name in leading}
    columns |= {
        "Method": scores.method.map(proper_name),
        "Sum MSE": scores.sum_mse,
        "Excess MSE (%)": scores.excess_percent,
        "95 % interval": _intervals(scores),
        "Rate (b/s/Hz)": scores.sum_se,
    }
    if "iterations" in scores:
        columns["Iterations"] = scores.iterations.map("{:,.0f}".format)
    return columns


def _of_a_board(board: Any) -> dict[str, Any]:
    best_known = np.where(board.reference == "optimum", "", " (against the best known)")
    compiled = np.where(board.compiled.astype(str) == "True", " (compiled)", "")
    return {
        "Suite": board.suite + best_known,
        "Method": board.method.map(proper_name) + compiled,
        "Excess MSE (%)": board.excess_mse_percent,
        "95 % interval": _intervals(board),
        "Optima (%)": (100 * board.share_optimal).round().astype(int),
        "Rate (b/s/Hz)": board.sum_se,
        "Time (ms)": 1000 * board.seconds if "seconds" in board else board.milliseconds,
    }
