#!/usr/bin/env bash
# Puts the benchmarks' peers into the tools' cache. Quix Streams gets an environment of its own, since it would
# downgrade pydantic. Usage: install-peers.sh PYTHON
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/monrisk-tests

java --list-modules | grep jdk.compiler >/dev/null || { echo "Install a JDK, 17 or later, then run again" >&2; exit 1; }
pom=$here/kafka_streams/pom.xml
if ! cmp -s "$pom" "$cache/kafka-streams/pom.xml"; then
  rm -rf "$cache/kafka-streams"
  mvn -q -B -f "$pom" dependency:copy-dependencies -DoutputDirectory="$cache/kafka-streams"
  cp "$pom" "$cache/kafka-streams/pom.xml"
fi

project=$here/../../pyproject.toml
if ! cmp -s "$project" "$cache/quix/pyproject.toml"; then
  [ -x "$cache/quix/bin/pip" ] || "$1" -m venv "$cache/quix"
  "$cache/quix/bin/pip" install --quiet 'quixstreams>=3.28,<4' --editable "$here/../.."
  cp "$project" "$cache/quix/pyproject.toml"
fi
