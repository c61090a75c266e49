"""Monte Carlo sweeps: which cells (`sources`) and `methods`, the `run`, and its `cache`."""
