#!/bin/sh
# Installs Trisect for the user who runs it, on macOS. In Terminal: sh install.sh
# With --live-panel, it also sets Ableton Live to show all of Trisect's controls in its own panel.
set -eu
case "$*" in
"" | --live-panel) ;;
*) echo "usage: sh install.sh [--live-panel]" >&2 && exit 2 ;;
esac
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

# Adds a line to a file, unless it is there. The file's last line may lack its newline.
add_line() {
    grep -qsxF -e "$1" "$2" && return
    [ ! -s "$2" ] || [ -z "$(tail -c 1 "$2")" ] || echo >>"$2"
    printf '%s\n' "$1" >>"$2"
}

put_tool_on_path() {
    case ":$PATH:" in *":$HOME/.local/bin:"*) return ;; esac
    case "${SHELL:-}" in
    */zsh) profile="${ZDOTDIR:-$HOME}/.zprofile" ;;
    */bash)
        # Bash reads only the first of these that exists.
        for profile in "$HOME/.bash_profile" "$HOME/.bash_login" "$HOME/.profile"; do
            [ ! -e "$profile" ] || break
        done
        ;;
    *) echo "To run the tool as trisect, add $HOME/.local/bin to your PATH." && return ;;
    esac
    # shellcheck disable=SC2016
    add_line 'export PATH="$PATH:$HOME/.local/bin"' "$profile"
    echo "$profile now puts the tool on your PATH. Open a new Terminal window and type trisect."
}

# Live leaves a plugin's panel empty if it has over 64 parameters, and this raises that count.
fill_live_panel() {
    for folder in "$HOME/Library/Preferences/Ableton/Live "*/; do
        [ -d "$folder" ] || { echo "Found no settings of Ableton Live. Start it once first." && return; }
        add_line -_PluginAutoPopulateThreshold=128 "${folder}Options.txt"
        echo "Changed ${folder}Options.txt. Restart Live."
    done
}

place Trisect.vst3 "$HOME/Library/Audio/Plug-Ins/VST3"
place Trisect.clap "$HOME/Library/Audio/Plug-Ins/CLAP"
place trisect "$HOME/.local/bin"
put_tool_on_path
if [ "$*" = --live-panel ]; then
    fill_live_panel
fi
echo "Now rescan the plugins in your DAW."
