# Runs the README's test command on each system. Tests that need the paper's data skip.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - if: runner.os != 'Windows'
        run: make test
      # One step a line, since PowerShell goes on after a command that fails.
      - if: runner.os == 'Windows'
        shell: pwsh
        run: python -m venv .venv
      - if: runner.os == 'Windows'
        shell: pwsh
        run: .venv\Scripts\python -m pip install -c constraints.txt -e ".[test]"
      - if: runner.os == 'Windows'
        shell: pwsh
        run: .venv\Scripts\python -m pytest -n auto
