name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # the upgrade test deploys the first release
      - uses: actions/setup-python@v5
        with:
          # The tests run on the last, our oldest. The layers are checked on Lambda's.
          python-version: |
            3.13
            3.11
      - run: bash .ci/run
        env:
          ELQRELAY_NO_RECORDINGS: "1"  # they are others' work, and not in this repository
