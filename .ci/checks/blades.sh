#!/usr/bin/env bash
# Mass, centre of gravity and frequencies of two public blades, against independently computed values.
set -euo pipefail

"$PYTHON" tests/peers/blades.py "$BLADERIG" "$SHARED/data/blades"
