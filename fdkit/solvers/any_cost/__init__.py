"""The methods for a cost that no kernel knows. They score splits in batches, and call the cost."""


def is_needed(objective: object) -> bool:
    """The kernels of EXH and of the search know the sum MSE and the sum rate."""
    return not (isinstance(objective, str) and objective in ("mse", "rate"))
