#!/usr/bin/env bash
# Installs PostgreSQL when it is missing, with no cluster and so with no service.
set -euo pipefail
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

if compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || command -v initdb >/dev/null; then exit 0; fi
command -v apt-get >/dev/null || { echo "Install PostgreSQL, then run again" >&2; exit 1; }
install() { as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null; }
as_root apt-get update -qq
as_root mkdir -p /etc/postgresql-common/createcluster.d
echo 'create_main_cluster = false' | as_root tee /etc/postgresql-common/createcluster.d/no-cluster.conf >/dev/null
install postgresql
