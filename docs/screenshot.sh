#!/bin/sh
# Remakes docs/window.png with a recording playing: two pictures, of the spectrogram and of the Tone
# view. It needs Xvfb, xdotool and ImageMagick.
set -eu
song=$(realpath "$1")
cd "$(dirname "$0")/.."
cargo build --release --workspace --exclude xtask
xvfb-run -a -s '-screen 0 1000x640x24 -nocursor' sh -c '
    click() { xdotool mousemove "$1" "$2" sleep 0.2 click 1 sleep 0.2; }
    add() { xdotool mousemove "$1" "$2" sleep 0.2 click --repeat 2 --delay 90 1 sleep 0.7; }
    timeout 24 target/release/demo --silent "$0" &
    sleep 13 && import -window root target/top.png
    click 886 79 && click 699 60 && add 560 190
    click 820 79 && add 122 267 && add 322 335 && add 500 225
    xdotool mousemove 60 23 sleep 0.5 && import -window root target/tone.png
    wait' "$song"
convert target/top.png target/tone.png -append -strip docs/window.png
