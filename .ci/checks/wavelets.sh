#!/usr/bin/env bash
# A variable load follows the OC4 sea, as numpy sums it from the published table.
set -euo pipefail

"$PYTHON" tests/peers/wavelets.py "$BLADERIG" "$SHARED/data/loads/oc4_wavelets.csv"
