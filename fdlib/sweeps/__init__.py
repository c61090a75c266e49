"""Monte Carlo sweeps: what to run (`methods`), running it (`run`), and keeping it (`cache`)."""
