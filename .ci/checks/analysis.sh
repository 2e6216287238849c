#!/usr/bin/env bash
# `analyse` on public files, against published values and other programs; then on ten times the data.
set -euo pipefail

"$PYTHON" tests/peers/analysis.py "$BLADERIG" "$SHARED/data"
"$PYTHON" tests/peers/scaling.py "$BLADERIG"
