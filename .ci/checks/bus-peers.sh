#!/usr/bin/env bash
# The buses against pysoem, tshark, mbpoll and pymodbus, in a network namespace of their own.
set -euo pipefail

"$PYTHON" tests/peers/bus_peers.py
