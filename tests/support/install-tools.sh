#!/usr/bin/env bash
# Installs what the tests run against. Kafka, Prometheus, Alertmanager and Grafana's data library are unpacked into
# a cache and start no system service; the rest are Debian packages, installed only when the command is missing.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/monrisk-tests
mkdir -p "$cache"

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
need_apt() {
  command -v apt-get >/dev/null || { echo "Install these, then run again: $*" >&2; exit 1; }
}

missing=()
for pair in java:default-jre-headless mvn:maven kcat:kcat openssl:openssl chromium:chromium node:nodejs npm:npm; do
  command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
done
if [ ${#missing[@]} -gt 0 ]; then
  need_apt "${missing[@]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
fi

if ! cmp -s "$here/kafka-pom.xml" "$cache/kafka/pom.xml"; then
  rm -rf "$cache/kafka"
  mvn -q -B -f "$here/kafka-pom.xml" dependency:copy-dependencies -DoutputDirectory="$cache/kafka"
  cp "$here/kafka-pom.xml" "$cache/kafka/pom.xml"
fi

packages=$here/../dashboards/display/package.json
if ! cmp -s "$packages" "$cache/grafana/installed.json"; then
  rm -rf "$cache/grafana"
  mkdir "$cache/grafana"
  cp "$packages" "$cache/grafana"
  (cd "$cache/grafana" && npm install --ignore-scripts --no-audit --no-fund --no-package-lock --loglevel=error)
  cp "$packages" "$cache/grafana/installed.json"
fi

have() { [ -x "$cache/debian/usr/bin/$1" ] || command -v "$1" >/dev/null; }
if ! { have prometheus && have promtool && { have prometheus-alertmanager || have alertmanager; }; }; then
  need_apt prometheus promtool alertmanager
  downloads=$(mktemp -d)
  trap 'rm -rf "$downloads"' EXIT
  chmod 777 "$downloads"
  download() { (cd "$downloads" && apt-get download -qq prometheus prometheus-alertmanager); }
  download 2>/dev/null || { as_root apt-get update -qq && download; }
  for package in "$downloads"/*.deb; do dpkg -x "$package" "$cache/debian"; done
fi

# Debian's Alertmanager reads its built-in templates from this one place.
templates=usr/share/prometheus/alertmanager
if [ -d "$cache/debian/$templates" ] && [ ! -e "/$templates/default.tmpl" ]; then
  as_root mkdir -p "/$templates"
  as_root cp "$cache/debian/$templates"/*.tmpl "/$templates"
fi

# The servers of the live sources. One after another, since apt runs only once at a time.
export cache
for script in "$here"/install/*.sh; do
  [ ! -e "$script" ] || "$script"
done
