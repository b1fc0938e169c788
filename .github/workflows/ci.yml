name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    # This image has Python and Rust. .ci/run installs the rest.
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - name: Keep the provisioned tools, above all the built runtime
        uses: actions/cache@v4
        with:
          path: ~/.cache/convene
          key: tools-${{ runner.os }}-${{ hashFiles('lib/provision/*.js', 'agents/*.txt') }}
      - run: bash .ci/run
