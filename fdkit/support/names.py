"""What pictures, tables and sentences call the methods and the columns."""

import re

PROPER_NAMES = {
    "exhaustive": "EXH",
    "rlx-prox": "RLX-PROX",
    "rlx-prox, threshold": "RLX-PROX, threshold rounding",
    "nearest": "RLX-PROX, nearest",
    "split": "SPLIT",
    "search": "Search",
    "joint": "Joint design",
    "joint-even": "Even split, designed",
    "half-duplex": "Half duplex",
    "time-sharing": "Equal time sharing",
    "blind": "Blind",
    "random": "Random",
    "greedy": "Greedy",
    "greedy, restarts": "Greedy, restarts",
    "cross-entropy": "Cross-entropy",
    "penalty": "Penalty",
}


def proper_name(method: str) -> str:
    """A user's own method keeps its label."""
    return PROPER_NAMES.get(method, method)


_HEADINGS = {
    "si_db": "Self-interference (dB)",
    "n_antennas": "Antennas",
    "n_ul": "Uplink users",
    "n_dl": "Downlink users",
    "n_rx": "Receiving antennas",
    "n_served": "Served users",
    "ue_isolation_db": "User isolation (dB)",
    "max_se": "Ceiling (b/s/Hz)",
    "sum_se": "Rate (b/s/Hz)",
    "se_ul": "Uplink rate (b/s/Hz)",
    "se_dl": "Downlink rate (b/s/Hz)",
    "user_se": "User's rate (b/s/Hz)",
    "sum_mse": "Sum MSE",
    "jain": "Jain's index",
    "seconds": "Time (s)",
    "cdf": "CDF",
    "excess": "Excess cost",
    "baseline_not_allowed": "Baseline's not allowed",
    "baseline_allowed_percent": "Baseline's allowed (%)",
    "baseline_iterations": "Baseline's iterations",
}
_UNITS = {"db": "dB", "dbm": "dBm", "percent": "%", "deg": "°", "hz": "Hz", "ghz": "GHz"}


def heading(column: str) -> str:
    """A name such as min_gain_db in words, "Min gain (dB)". Any other text stays as it is."""
    if column in _HEADINGS or not re.fullmatch(r"[a-z]{2,}(_[a-z0-9]+)*", column):
        return _HEADINGS.get(column, column)
    *words, last = column.capitalize().split("_")
    return " ".join([*words, f"({_UNITS[last]})" if last in _UNITS else last])
