#!/bin/sh
# Installs Trisect for the user who runs it, on macOS. In Terminal: sh install.sh
set -eu
cd "$(dirname "$0")"

# The bundles are not notarised, so macOS refuses them while they are marked as downloaded.
place() {
    mkdir -p "$2"
    rm -rf "${2:?}/$1.new"
    cp -R "$1" "$2/$1.new"
    xattr -dr com.apple.quarantine "$2/$1.new" 2>/dev/null || true
    rm -rf "${2:?}/$1"
    mv "$2/$1.new" "$2/$1"
    echo "Installed $2/$1"
}

place Trisect.vst3 "$HOME/Library/Audio/Plug-Ins/VST3"
place Trisect.clap "$HOME/Library/Audio/Plug-Ins/CLAP"
place trisect "$HOME/.local/bin"
echo "Now rescan the plugins in your DAW."
