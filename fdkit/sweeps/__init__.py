"""Monte Carlo sweeps: the `run`, the `workers` that share it out, and its `cache`."""
