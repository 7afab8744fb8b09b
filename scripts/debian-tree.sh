#!/usr/bin/env bash
# Prints the path of a tar file with a Debian 12 tree, which it first makes from this machine's own
# apt sources unless an earlier run has. The arguments go to mmdebstrap.
set -euo pipefail

cache=${XDG_CACHE_HOME:-$HOME/.cache}/waypost
tree=$cache/tree-$(echo "$*" | sha256sum | cut -c 1-16).tar

# The package is built against today's libraries, so a tree must not fall far behind them.
mkdir -p "$cache"
find "$cache" -name 'tree-*.tar' -mtime +7 -delete

if [ ! -e "$tree" ]; then
    sources=()
    for file in /etc/apt/sources.list /etc/apt/sources.list.d/*.{list,sources}; do
        if grep -qs '^[^#]*\bbookworm\b' "$file" && grep -qs '^[^#]*\bmain\b' "$file"; then
            sources+=("$file")
        fi
    done
    options=$(mktemp)
    trap 'rm -f "$options" "$tree.new"' EXIT
    apt-config dump | grep -E '^Acquire::(https?|Retries)' >"$options" || true

    echo "Making a Debian tree in $cache; this takes a few minutes, once" >&2
    mmdebstrap --quiet --format=tar --aptopt="$options" "$@" bookworm "$tree.new" "${sources[@]}" >&2
    mv "$tree.new" "$tree"
fi
echo "$tree"
