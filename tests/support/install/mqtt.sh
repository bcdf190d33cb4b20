#!/usr/bin/env bash
# Unpacks Mosquitto, with the libraries that it may lack, and Eclipse Tahu's Sparkplug client into the cache.
set -euo pipefail
cache=${cache:-${XDG_CACHE_HOME:-$HOME/.cache}/monrisk-tests}
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

if [ ! -e "$cache/mosquitto/installed" ] && ! command -v mosquitto >/dev/null; then
  command -v apt-get >/dev/null || { echo "Install mosquitto, then run again" >&2; exit 1; }
  downloads=$(mktemp -d)
  trap 'rm -rf "$downloads"' EXIT
  chmod 777 "$downloads"
  download() {
    libraries=$(apt-cache depends mosquitto | awk '/Depends: lib(cjson|dlt|wrap|websockets|mosquitto|argon)/ { print $2 }')
    # shellcheck disable=SC2086
    (cd "$downloads" && apt-get download -qq mosquitto $libraries)
  }
  download 2>/dev/null || { as_root apt-get update -qq && download; }
  mkdir -p "$cache/mosquitto"
  for package in "$downloads"/*.deb; do dpkg -x "$package" "$cache/mosquitto"; done
  touch "$cache/mosquitto/installed"
fi

client=sparkplug-client@3.2.4
if [ ! -e "$cache/sparkplug/$client" ]; then
  rm -rf "$cache/sparkplug"
  mkdir -p "$cache/sparkplug"
  npm install --prefix "$cache/sparkplug" --ignore-scripts --no-audit --no-fund --no-package-lock --loglevel=error "$client"
  touch "$cache/sparkplug/$client"
fi
