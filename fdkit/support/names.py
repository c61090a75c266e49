"""What pictures, tables and sentences call the methods."""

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
