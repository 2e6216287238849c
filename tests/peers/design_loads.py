"""Plans the NREL 5 MW campaign, works out its targets again with NumPy, and runs it on the twin.

Usage: design_loads.py BLADERIG DATA_FOLDER
"""

import json
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import rainflow
from numpy.testing import assert_allclose

BLADERIG, DATA = sys.argv[1], Path(sys.argv[2])
CAMPAIGN = "tests/nrel5mw/campaign.toml"
SPEEDS = {"Test1.outb": (3, 10), "Test2.outb": (10, 15), "Test3.outb": (15, 25)}
LIFE_S, MEAN_SPEED, LOAD_FACTOR, SLOPE = 20 * 8766 * 3600, 10, 1.35, 10


def bladerig(*arguments: str) -> dict[str, Any]:
    ran = subprocess.run([BLADERIG, *arguments, "--json"], capture_output=True, check=False)
    assert ran.returncode == 0, ran.stderr.decode()[-2000:]
    return json.loads(ran.stdout)


def read_outb(path: Path) -> dict[str, np.ndarray]:
    """The channels of a file with id 2."""
    data = path.read_bytes()
    kind, channels, rows = struct.unpack_from("<hii", data)
    assert kind == 2
    scale, offset = np.frombuffer(data, "<f4", 2 * channels, 26).astype(float).reshape(2, -1)
    names_at = len(data) - 2 * rows * channels - 20 * (channels + 1)
    names = np.frombuffer(data, "S10", channels, names_at + 10)
    packed = np.frombuffer(data[-2 * rows * channels :], "<i2").reshape(rows, channels)
    values = ((packed - offset) / scale).T
    return {name.decode().strip(): own for name, own in zip(names, values, strict=True)}


def moments(name: str) -> list[np.ndarray]:
    """At the root and at half span, in N·m and rotor axes, as flap + i·edge."""
    run = read_outb(DATA / "loads" / name)
    blade = np.loadtxt(DATA / "blades/NRELOffshrBsline5MW_Blade.dat", skiprows=16, max_rows=49)
    twist = np.radians(np.interp(0.5, blade[:, 0], blade[:, 2]))
    root = (run["RootMyc1"] + 1j * run["RootMxc1"]) * np.exp(-1j * np.radians(run["BldPitch1"]))
    return [1e3 * root, 1e3 * (run["Spn1MLyb1"] + 1j * run["Spn1MLxb1"]) * np.exp(1j * twist)]


def lifetime_damage(loads: list[np.ndarray]) -> float:
    above = np.exp(-np.pi / 4 * (np.array(list(SPEEDS.values())) / MEAN_SPEED) ** 2)
    repeats = LIFE_S * (above[:, 0] - above[:, 1]) / 600
    sums = [sum(n * size**SLOPE for size, n in rainflow.count_cycles(load)) for load in loads]
    return float(repeats @ sums)


def factor(test: dict[str, Any]) -> float:
    return float(np.prod([part["value"] for part in test["factors"]]))


def check_targets(plan: dict[str, Any], stored: dict[str, Any]) -> None:
    flap, edge, fatigue = plan["tests"]
    for section, runs in enumerate(zip(*map(moments, SPEEDS), strict=True)):
        for test, axis, part in [(flap, "flap", np.real), (edge, "edge", np.imag)]:
            design = LOAD_FACTOR * max(part(run).max() for run in runs)
            assert_allclose(test["sections"][section]["target_Nm"][axis], design * factor(test))
        points = stored["sections"][section]["points"]
        assert len(points) == 24
        for point in points:
            damage = lifetime_damage([(run * np.exp(-1j * point["angle"])).real for run in runs])
            expected = factor(fatigue) * (damage / 1e7) ** (1 / SLOPE)
            assert_allclose(point["target"]["range"], expected, rtol=1e-6)
    assert any("uncovered: 0 m at 15°" in rule["evidence"] for rule in plan["rules"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder) / "record"
        ran = bladerig(
            "run", CAMPAIGN, "--twin", "--speed=max", "--unattended", f"--record={record}"
        )
        assert (
            ran["outcome"] == "completed"
            and [test["passed"] for test in ran["tests"]] == [True] * 3
        )
        check_targets(
            bladerig("plan", CAMPAIGN), json.loads(next(record.rglob("plan*.json")).read_text())
        )
        check_record(record, ran)
    print("ok: the NREL 5 MW campaign has the peer's targets, and passes on the twin")


def check_record(record: Path, ran: dict[str, Any]) -> None:
    found = bladerig("analyse", "stats", str(record), "--test=flap-max", "-c", "flap_moment_0m")
    peak = ran["tests"][0]["sections"][0]["peak_moment_Nm"]
    assert_allclose(found["channels"][0]["max"], peak, rtol=5e-3)


if __name__ == "__main__":
    main()
