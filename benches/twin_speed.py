"""How much faster than real time each example is rehearsed. Usage: twin_speed.py BLADERIG

The time is that of the whole demo: planner, twin, controller, interlocks and record.
"""

import json
import subprocess
import sys
import time


def main() -> None:
    for example in ("wind", "tidal"):
        start = time.monotonic()
        command = [sys.argv[1], "demo", "--example", example, "--json"]
        demo = subprocess.run(command, capture_output=True, check=True)
        seconds = time.monotonic() - start
        coverage = json.loads(demo.stdout)["coverage"]
        rig_s, ticks = coverage["until_s"], coverage["rows"]
        print(
            f"{example}: {rig_s:.0f} s of rig time in {seconds:.1f} s, "
            f"{rig_s / seconds:.0f} times real time, {1e6 * seconds / ticks:.0f} µs a tick"
        )


if __name__ == "__main__":
    main()
