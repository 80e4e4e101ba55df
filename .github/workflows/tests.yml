# This workflow has never been run. The make targets that it calls have been run on Linux only.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", chromium: /usr/bin/google-chrome }
          - { os: windows-latest, python: "3.12", chromium: 'C:\Program Files\Google\Chrome\Application\chrome.exe' }
          - { os: macos-latest, python: "3.13", chromium: /Applications/Google Chrome.app/Contents/MacOS/Google Chrome }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      CHROMIUM: ${{ matrix.chromium }}
      PYTHONUTF8: "1"
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'Windows'
        run: choco install make --no-progress
      - run: make check PYTHON=python
      - run: make test PYTHON=python
      - run: make walks PYTHON=python
