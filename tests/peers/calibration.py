"""Compares `analyse calibration --json`, on standard input, with the published figures."""

import json
import sys

import numpy as np

OFFSETS = [9.19906e-5, -3.10854e-4]
MATRIX = [[1034671.4, -126487.28], [82507.959, 1154090.7]]
# The file holds five digits.
TOLERANCE = 1e-4


def main() -> None:
    found = json.load(sys.stdin)
    matrix = [[row["per_flap_bridge"], row["per_edge_bridge"]] for row in found["matrix"]]
    offsets = [bridge["offset"] for bridge in found["bridges"]]
    for name, values, published in [("matrix", matrix, MATRIX), ("offsets", offsets, OFFSETS)]:
        np.testing.assert_allclose(values, published, rtol=TOLERANCE)
        print(f"{name} within {np.abs(np.divide(values, published) - 1).max():.1e}")


if __name__ == "__main__":
    main()
