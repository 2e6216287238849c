#!/usr/bin/env bash
# A campaign for the NREL 5 MW blade, with targets from public simulations, is planned and passes.
set -euo pipefail

"$PYTHON" tests/peers/design_loads.py "$BLADERIG" "$SHARED/data"
