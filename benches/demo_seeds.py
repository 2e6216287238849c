"""Runs an example on many seeds, and prints how near a sound blade comes to the limits of review.

With that come the worst error of a reported peak moment, the range of a locked phase, and the time.

Usage: demo_seeds.py BLADERIG wind|tidal|winches|elliptical [SEEDS]
"""

import json
import subprocess
import sys
import time
from collections import Counter
from typing import Any


def moment_errors(summary: dict[str, Any]) -> list[float]:
    reported = {test["id"]: test["sections"] for test in summary["tests"]}
    return [
        abs(own["peak_moment_Nm"] / true["peak_moment_Nm"] - 1)
        for test in summary["truth"]
        for own, true in zip(reported[test["id"]], test["sections"], strict=True)
        if own["peak_moment_Nm"] and true["peak_moment_Nm"]
    ]


def main(bladerig: str, example: str, seeds: int) -> int:
    outcomes: Counter[str] = Counter()
    worst: dict[str, float] = {}
    phases: list[float] = []
    longest_s = 0.0
    for seed in range(seeds):
        start = time.monotonic()
        command = [bladerig, "demo", "--example", example, "--seed", str(seed), "--json"]
        summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        longest_s = max(longest_s, time.monotonic() - start)
        outcomes[summary["outcome"]] += 1
        worst["moment"] = max([worst.get("moment", 0.0), *moment_errors(summary)])
        phases += [phase for test in summary["tests"] for phase in test.get("phase_deg", [])]
        for compared in summary["evaluation"]:
            quantity = compared["quantity"]
            worst[quantity] = max(worst.get(quantity, 0.0), abs(compared["change"]))
        changes = ", ".join(f"{name} {100 * change:.2f} %" for name, change in worst.items())
        print(f"seed {seed}: {summary['outcome']}; greatest so far: {changes}", flush=True)
    print(f"{dict(outcomes)}; the longest took {longest_s:.0f} s")
    if phases:
        print(f"phase from {min(phases):.1f}° to {max(phases):.1f}°")
    return int(outcomes["completed"] != seeds)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 100))
