name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: envs/requirements*.txt
      - name: Lint, test, and compare the demo with its baselines
        run: .ci/run
        env:
          MESHLESS_MODES_INSTALL: index
      - uses: actions/cache@v5
        with:
          path: results/downloads
          key: jet
      - name: Compare the real jet with the published figures
        run: |
          make paper CONFIG=config/jet-check.yaml
          make check-figures STUDY=paper ARGS=--subset
      - name: Keep the figures and their differences
        if: failure()
        uses: actions/upload-artifact@v6
        with:
          name: figures
          path: |
            results/*/figures
            results/*/differences
