#!/usr/bin/env bash
# One campaign gives the same verdicts on EtherCAT, on both kinds of Modbus, and on a mix.
set -euo pipefail

"$PYTHON" tests/peers/bus_verdicts.py
