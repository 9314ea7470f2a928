name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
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
        env:
          HDRVID_TEST_ALL_FORMS: "1"
      - uses: actions/upload-artifact@v4
        with:
          name: gallery
          path: out/gallery
          if-no-files-found: error

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.x"]
        exclude:
          - { os: ubuntu-latest, python: "3.11" } # that is the job above
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - run: pip install -e ".[dev]"
      - run: hdrvid list devices
      - run: hdrvid map sample_media/tunnel.mp4 out/tunnel.mp4 --duration 1
      # PyPI has an OpenCL device only for Linux. Without CI set, tests that need one skip where there is none.
      - name: The tests that lean on libraries, or on 3.11 all of them
        run: |
          [ "$RUNNER_OS" = Linux ] || unset CI
          pytest -m "${{ matrix.python == '3.x' && 'libraries or newest' || '' }}"
