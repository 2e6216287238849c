# The published calibration of a pair of blade bridges, from MHKiT's test data.
"$BLADERIG" analyse calibration "$SHARED/data/measured/blade_cal.csv" --json |
  "$PYTHON" tests/peers/calibration.py
