"""Runs an example on many seeds, and prints how near a sound blade comes to the limits of review.

Usage: demo_seeds.py BLADERIG wind|tidal|winches|elliptical [SEEDS]
"""

import json
import subprocess
import sys
from collections import Counter


def main(bladerig: str, example: str, seeds: int) -> int:
    outcomes: Counter[str] = Counter()
    worst: dict[str, float] = {}
    for seed in range(seeds):
        command = [bladerig, "demo", "--example", example, "--seed", str(seed), "--json"]
        summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        outcomes[summary["outcome"]] += 1
        for compared in summary["evaluation"]:
            quantity = compared["quantity"]
            worst[quantity] = max(worst.get(quantity, 0.0), abs(compared["change"]))
        changes = ", ".join(f"{name} {100 * change:.2f} %" for name, change in worst.items())
        print(f"seed {seed}: {summary['outcome']}; greatest so far: {changes}", flush=True)
    print(dict(outcomes))
    return int(outcomes["completed"] != seeds)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 100))
