#!/usr/bin/env bash
# Builds the Debian package into build/, from a copy of the tree, and holds it to lintian.
# With --committed, the copy is a clean clone, without changes that have not been committed.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ "${1:-}" = --committed ]; then
    git clone --quiet . "$work/waypost"
else
    mkdir "$work/waypost"
    tar -c --exclude=./.git --exclude=./build --exclude=./config.mk --exclude=__pycache__ . |
        tar -x -C "$work/waypost"
fi

echo "Building the package"
if ! (cd "$work/waypost" && env -u MAKEFLAGS -u SANITIZE dpkg-buildpackage -b --no-sign) >"$work/log" 2>&1; then
    tail -n 40 "$work/log" >&2
    exit 1
fi
lintian --allow-root --fail-on error,warning "$work"/waypost_*.changes

mkdir -p build
rm -f build/*waypost*.deb
cp "$work"/{waypost,libwaypost0,libwaypost-dev}_*.deb build/
ls build/*.deb
