"""Test time and worst over-test of the wind example's fatigue test on the twin, run four ways.

Usage: fatigue_methods.py BLADERIG
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

SHORTEN_BY = 5000
FLAP = 'rigging = "flap"\nflap = { actuator = "flap-cylinder" }\n'
EDGE = 'rigging = "edge"\nedge = { actuator = "edge-cylinder" }\n'
BOTH = FLAP.replace('"flap"', '"cylinders"') + 'edge = { actuator = "edge-cylinder" }\n'
TUNING = 'tuning_masses_up_to = { inner = "3000 kg", middle = "2000 kg", outer = "800 kg" }\n'
ON_THE_AXES = 'required_angles = ["0 deg", "90 deg", "180 deg", "270 deg"]\n'
# What each method adds to [fatigue_load], and the keys of each of its tests.
METHODS = {
    "One axis after the other": (ON_THE_AXES, [FLAP, EDGE]),
    "The same, with tuning masses": (ON_THE_AXES, [FLAP + TUNING, EDGE + TUNING]),
    "Both axes at once, with tuning masses": ("", [BOTH + TUNING]),
}


def campaign(example: str, required: str, tests: list[str]) -> str:
    """The example up to its gauges' calibration, a rigging for each cylinder, and the tests."""
    text = example[: example.index('[[test]]\nid = "stiffness"')]
    text = text.replace("[fatigue_load]\n", "[fatigue_load]\n" + required)
    for axis in ("flap", "edge"):
        link = text[text.index(f'[[rigging.link]]\nactuator = "{axis}-cylinder"') :]
        text += f'[[rigging]]\nname = "{axis}"\nsaddles = ["middle", "outer"]\n'
        text += link[: link.index("\n\n") + 1]
    for number, keys in enumerate(tests):
        text += f'[[test]]\nid = "fatigue-{number}"\nkind = "resonant"\n'
        text += f"cycles = 2e6\n{keys}"
    return text


def rehearse(bladerig: str, example: str, edit: Callable[[str], str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / example
        subprocess.run(
            [bladerig, "init", folder, "--example", example], check=True, capture_output=True
        )
        file = folder / "campaign.toml"
        text = file.read_text().replace("shorten_by = 20_000", f"shorten_by = {SHORTEN_BY}")
        file.write_text(edit(text))
        options = ["--twin", "--speed", "max", "--unattended", "--json"]
        run = [bladerig, "run", file, "--record", folder / "record", *options]
        done = subprocess.run(run, check=False, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return json.loads(done.stdout)


def row(name: str, summary: dict[str, Any]) -> str:
    seconds = sum(test["duration_s"] for test in summary["tests"] if test["kind"] == "fatigue")
    points = [point for section in summary["map"] for point in section["points"]]
    on_axes = [point["rfsf"] for point in points if point["angle_deg"] % 90 == 0]
    everywhere = [point["rfsf"] for point in points]
    tested = sum(point["completion"] >= 1 for point in points)
    cells = [
        name,
        f"{seconds:.0f} s",
        f"{100 * (max(on_axes) - 1):.0f} %",
        f"{100 * (max(everywhere) - 1):.0f} %",
        f"{tested} of {len(points)}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    print("| Method | Test time | Worst over-test on the axes | Anywhere | Points tested |")
    print("|---|---|---|---|---|")
    for name, (required, tests) in METHODS.items():
        edit = partial(campaign, required=required, tests=tests)
        print(row(name, rehearse(sys.argv[1], "wind", edit)), flush=True)
    # That example has the same blade and the same design loads.
    elliptical = rehearse(sys.argv[1], "elliptical", lambda text: text)
    print(row("Elliptical, with springs and one-way masses", elliptical))


if __name__ == "__main__":
    main()
