# Mass, centre of gravity and frequencies of two public blades, against independently computed values.
"$PYTHON" tests/peers/blades.py "$BLADERIG" "$SHARED/data/blades"
