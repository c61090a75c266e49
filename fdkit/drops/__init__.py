"""The work of one drop: its cell from `sources`, the `methods`, and their rows in `worker`."""
