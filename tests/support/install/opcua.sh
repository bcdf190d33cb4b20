#!/usr/bin/env bash
# Installs node-opcua, the OPC UA server that the tests run against. Later versions need Node 22.
set -euo pipefail
folder=${cache:-${XDG_CACHE_HOME:-$HOME/.cache}/monrisk-tests}/opcua
wanted=node-opcua@2.182.2

if [ "$(cat "$folder/installed" 2>/dev/null)" != "$wanted" ]; then
  rm -rf "$folder"
  mkdir -p "$folder"
  npm install --prefix "$folder" --save-exact --ignore-scripts --no-audit --no-fund --no-package-lock --loglevel=error "$wanted"
  echo "$wanted" >"$folder/installed"
fi
