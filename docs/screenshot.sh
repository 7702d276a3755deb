#!/bin/sh
# Remakes docs/window.png from the generated demo. It needs Xvfb and ImageMagick.
set -eu
cd "$(dirname "$0")/.."
cargo build --release --workspace
xvfb-run -a -s '-screen 0 1000x640x24 -nocursor' sh -c '
    timeout 16 target/release/demo --silent &
    sleep 13.4 && import -window root docs/window.png
    wait'
