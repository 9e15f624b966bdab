name: Weekly

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  full:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    env:
      RUSTUP_TOOLCHAIN: 1.95.0
    steps:
      - uses: actions/checkout@v5
        with:
          # The `semver` step builds the commit with the last break.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component rustfmt,clippy,rust-src
      - run: .ci/run

  # Users get the newest dependencies, not those in the lock file. Above all, `notify_all` relies on
  # what `event-listener` does after a waker panics, which the suite's `panicking_wakers` tests check.
  newest-dependencies:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    env:
      RUSTUP_TOOLCHAIN: stable
      # Or cargo would pass over releases that need a newer Rust than the crate's oldest.
      CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS: allow
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install stable --profile minimal
      - run: cargo update
      - run: cargo test --no-fail-fast
      # `event-listener` takes other locks in these two builds.
      - run: cargo test --no-default-features --test suite
      - run: cargo test --all-features --test suite
