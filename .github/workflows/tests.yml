name: tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "0 3 * * *"

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run

  lowest:
    if: ${{ github.event_name == 'schedule' }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: bash .ci/run && bash .ci/lowest # the first installs uv and the system packages

  allure:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    env:
      ALLURE_2: ${{ github.workspace }}/.ci/tools/allure2/node_modules/.bin/allure
      ALLURE_3: ${{ github.workspace }}/.ci/tools/allure3/node_modules/.bin/allure
    steps:
      - uses: actions/checkout@v5
      - run: npm install --prefix .ci/tools/allure2 allure-commandline@2
      - run: npm install --prefix .ci/tools/allure3 allure@3
      - run: ./run pytest tests/reports/test_allure_site.py

  virtual-night:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - run: ./run radiorack night --allow-simulated
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: site
          path: results/site
