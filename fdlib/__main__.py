"""`python -m fdlib` is the `fdlib` command."""

import sys

from fdlib.cli import main

if __name__ == "__main__":
    sys.exit(main())
