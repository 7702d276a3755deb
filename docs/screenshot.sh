#!/bin/sh
# Remakes docs/window.png with a recording playing: two pictures, of the spectrogram and of the Tone
# view. It needs Xvfb, xdotool and ImageMagick.
set -eu
song=$(realpath "$1")
cd "$(dirname "$0")/.."
cargo build --release --workspace --exclude xtask
xvfb-run -a -s '-screen 0 1000x640x24 -nocursor' sh -c '
    click() { xdotool mousemove "$1" "$2" sleep 0.2 click 1 sleep 0.2; }
    drag() {
        xdotool mousemove "$1" "$2" sleep 0.2 mousedown 1 sleep 0.1 mousemove_relative 8 0 sleep 0.1 \
            mousemove "$3" "$4" sleep 0.2 mouseup 1 sleep 0.2
    }
    timeout 24 target/release/demo --silent "$0" &
    sleep 13 && import -window root target/top.png
    click 164 60 && click 699 60
    drag 357 267 322 335 && drag 57 267 130 267
    click 160 503 && drag 632 267 574 180
    xdotool mousemove 60 23 sleep 0.5 && import -window root target/tone.png
    wait' "$song"
convert target/top.png target/tone.png -append -strip docs/window.png
