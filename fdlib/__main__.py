"""`python -m fdlib` is the `fdlib` command."""

from fdlib import released

if __name__ == "__main__":
    raise SystemExit(released.find("cli").main())
