#!/usr/bin/env bash
# Unpacks the release archive that is in one folder, so that another holds its files.
set -euo pipefail
mkdir "$2.whole"
case "$(uname)" in
Linux) tar -xf "$1"/*.tar.gz -C "$2.whole" ;;
*) unzip -q "$1"/*.zip -d "$2.whole" ;;
esac
mv "$2.whole"/* "$2"
rmdir "$2.whole"
