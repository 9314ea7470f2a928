name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Lint, test, and render the gallery
        run: .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: gallery
          path: out/gallery
          if-no-files-found: error
