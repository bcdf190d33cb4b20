#!/bin/sh
# Usage: start.sh ALERTMANAGER [FLAG...]
# Alertmanager reads no environment variable, so the URLs are written into a copy of its configuration:
# MONRISK_WEBHOOK_URL for the last receiver, and MONRISK_WATCHDOG_URL for the one named watchdog.
set -eu
source=$(dirname "$0")/alertmanager.yml
watchdog='^  - name: watchdog *\(#.*\)\{0,1\}$'

fail() { echo "$1" >&2; exit 1; }

# Usage: webhook VARIABLE URL SEND_RESOLVED. An error does not repeat the URL, which may hold a secret.
webhook() {
  case $2 in
    http://?* | https://?*) ;;
    *) fail "$1: should begin with http:// or https://" ;;
  esac
  printf "    webhook_configs: [{ url: '%s', send_resolved: %s }]\n" "$(printf %s "$2" | sed "s/'/''/g")" "$3"
}

config=$(mktemp)
if [ -n "${MONRISK_WATCHDOG_URL:-}" ]; then
  grep -q "$watchdog" "$source" || fail "MONRISK_WATCHDOG_URL: $source has no line '  - name: watchdog'"
  sed "/$watchdog/q" "$source"
  # A "resolved" would pass for a sign of life.
  webhook MONRISK_WATCHDOG_URL "$MONRISK_WATCHDOG_URL" false
  sed "1,/$watchdog/d" "$source"
else
  cat "$source"
fi >"$config"

if [ -n "${MONRISK_WEBHOOK_URL:-}" ]; then
  webhook MONRISK_WEBHOOK_URL "$MONRISK_WEBHOOK_URL" true >>"$config"
else
  echo "MONRISK_WEBHOOK_URL is not set: alerts show in Grafana and Alertmanager, and notify nobody" >&2
fi
exec "$@" --config.file="$config" --cluster.listen-address=
