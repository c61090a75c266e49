"""`python -m fdlib` is the `fdlib` command."""

import runpy

if __name__ == "__main__":
    runpy.run_module("fdkit.cli", run_name="__main__")
