name: Build

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    # The Ardour tests are written for the version in Debian 12.
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v6
        with:
          # A test compares the version with the last release's.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD"
      - run: rustup component add clippy rustfmt
      - run: .ci/run

  package:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The container's C library is the oldest that the packages run on.
          - os: ubuntu-24.04
            container: rust:1.95-bookworm
          - os: windows-latest
          - os: macos-latest
            flags: --universal
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v6
      - if: runner.os != 'Linux'
        run: rustup update stable
      - if: runner.os == 'macOS'
        run: rustup target add x86_64-apple-darwin aarch64-apple-darwin
      - if: runner.os == 'Windows'
        run: |
          choco install nsis --no-progress
          Add-Content $env:GITHUB_PATH "${env:ProgramFiles(x86)}\NSIS"
      - if: startsWith(github.ref, 'refs/tags/v')
        name: Check that the tag names the version in Cargo.toml
        shell: bash
        run: cargo pkgid --package trisect | grep -q "[#@]${GITHUB_REF_NAME#v}$"
      - run: cargo test --workspace --exclude xtask
      - run: cargo install --locked --features cli cargo-about@0.9.3
      - run: cargo xtask package ${{ matrix.flags }}
      - uses: actions/upload-artifact@v6
        with:
          name: trisect-${{ runner.os }}
          path: target/package/*

  release:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, package]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: packages
          merge-multiple: true
      - run: |
          gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --generate-notes
          gh release upload "$GITHUB_REF_NAME" packages/* --clobber
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
