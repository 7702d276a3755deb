name: Build

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    # The Ardour tests are written for the version in Debian 12.
    container:
      image: rust:1.95-bookworm
      # JACK needs more shared memory than a container has by default.
      options: --shm-size=1g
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
      - name: Run the host tests on the bundles in the archive
        shell: bash
        run: |
          packaging/unpack.sh target/package target/unpacked
          TRISECT_BUNDLES=target/unpacked cargo test --workspace --exclude xtask --test hosts
      - if: runner.os == 'Windows'
        name: Install and uninstall, since only here does the installer have NSIS's 32-bit stub
        run: |
          $tool = "$env:ProgramFiles\Trisect"
          $files = "$tool\trisect.exe", "$env:CommonProgramFiles\VST3\Trisect.vst3", "$env:CommonProgramFiles\CLAP\Trisect.clap"
          Start-Process -Wait (Get-Item target/package/*-setup.exe).FullName /S
          if ((Test-Path $files) -contains $false) { throw "a file was not installed" }
          if ([Environment]::GetEnvironmentVariable("Path", "Machine") -notlike "*$tool*") { throw "the PATH lacks the tool" }
          Start-Process -Wait "$tool\uninstall.exe" "/S _?=$tool"
          if ((Test-Path $files) -contains $true) { throw "a file was left behind" }
      - uses: actions/upload-artifact@v6
        with:
          name: trisect-${{ runner.os }}
          path: target/package/*

  validate:
    needs: package
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-24.04
            pluginval: xvfb-run -a ./pluginval
          - os: windows-latest
            pluginval: ./pluginval.exe
          - os: macos-latest
            pluginval: pluginval.app/Contents/MacOS/pluginval
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/download-artifact@v7
        with:
          name: trisect-${{ runner.os }}
          path: packages
      - run: packaging/unpack.sh packages unpacked
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y xvfb libasound2t64 libgl1 libgl1-mesa-dri libx11-xcb1 libxcursor1 libxkbcommon-x11-0
      - name: pluginval
        # The runners for Windows and macOS have no OpenGL to draw the window with.
        run: |
          gh release download v1.0.4 --repo Tracktion/pluginval --pattern "pluginval_$RUNNER_OS.zip"
          unzip -q "pluginval_$RUNNER_OS.zip"
          ${{ matrix.pluginval }} --strictness-level 10 --timeout-ms 300000 \
            ${{ runner.os != 'Linux' && '--skip-gui-tests' || '' }} --validate unpacked/Trisect.vst3
        env:
          GH_TOKEN: ${{ github.token }}
      - name: clap-validator
        run: |
          rustup update stable
          cargo install --locked --git https://github.com/free-audio/clap-validator --tag 0.4.1 clap-validator
          clap-validator validate --only-failed unpacked/Trisect.clap

  release:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, validate]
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
