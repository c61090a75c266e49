# Checked against GitHub's schema by `make test`, but never run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          # The last is the default, and make test-newest finds the other on the PATH.
          python-version: |
            3.14
            3.11
      - run: bash .ci/run

  platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -c constraints.txt -e ".[test]"
      # The other tests need make, or POSIX signals and pipes.
      - run: >-
          python -m pytest tests/fdlib tests/fdkit/kernels tests/fdkit/sweeps/test_run.py
          tests/fdkit/sweeps/test_sources.py tests/fdkit/sweeps/test_plain_loop.py
          tests/test_formats.py
      - run: fdlib figures --quick --out build/quick
