"""The work of one drop: its cell from `sources`, the `methods`, and their rows in `worker`.

`users` cuts a cell down to some of its users.
"""
