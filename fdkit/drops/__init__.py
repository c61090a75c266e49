"""The work of one drop: its cell from `sources`, and the `steps` that are done on it.

In a sweep each step is one of the `entries`, and gives one of the `rows`. `users` cuts a cell down
to some of its users.
"""
