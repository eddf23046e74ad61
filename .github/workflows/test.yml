name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Every check, Slurm and network faults included.
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: git config --global --add safe.directory "$PWD"
        shell: sudo bash -e {0}
      - run: sudo env "PATH=$PATH" CI=true bash .ci/run

  # The quick tests on each kind of laptop, with commands that need no make.
  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2025, macos-15, macos-15-intel]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: deploy/constraints.txt
      - run: python -m pip install --constraint deploy/constraints.txt --editable ".[test]"
      - run: dmc run sbm-mse --replicates 100
      - run: python -m pytest -m "not hosts and not slow and not docs" --numprocesses 2 --dist loadfile
