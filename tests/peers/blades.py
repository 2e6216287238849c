"""Checks `bladerig blade` on three public blades. Usage: blades.py BLADERIG FOLDER"""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Blade(NamedTuple):
    elastodyn: str
    aerodyn: str
    length: str
    mass_kg: float
    centre_of_gravity_m: float
    modes: list[tuple[str, float]]


BLADES = [
    Blade(
        "NRELOffshrBsline5MW_Blade.dat",
        "NRELOffshrBsline5MW_AeroDyn_blade.dat",
        "61.5 m",
        17609,
        20.52,
        [("flap", 0.678), ("edge", 1.086), ("flap", 1.954)],
    ),
    Blade(
        "MHK_RM1_ElastoDyn_Blade.dat",
        "MHK_RM1_AeroDyn15_Blade.dat",
        "9 m",
        6258,
        2.72,
        [("flap", 8.61), ("edge", 14.03), ("flap", 23.84)],
    ),
]


def near(name: str, value: float, expected: float, share: float) -> bool:
    error = value / expected - 1
    print(f"  {name:18} {value:10.4f}  expected {expected:<8} {error:+.3%}")
    return abs(error) <= share


def check(binary: str, folder: Path, blade: Blade, extra: list[str]) -> bool:
    print(blade.elastodyn, *extra[:1])
    command = [binary, "blade", str(folder / blade.elastodyn), "--length", blade.length, "--json"]
    found = json.loads(subprocess.run(command + extra, check=True, stdout=subprocess.PIPE).stdout)
    results = [
        near("mass", found["mass_kg"], blade.mass_kg, 0.001),
        near("centre of gravity", found["centre_of_gravity_m"], blade.centre_of_gravity_m, 0.002),
    ]
    for mode, (direction, frequency) in zip(found["modes"][:3], blade.modes, strict=True):
        results.append(near(mode["direction"], mode["frequency_hz"], frequency, 0.01))
        results.append(mode["direction"] == direction)
    return all(results)


def check_cut(binary: str, folder: Path) -> bool:
    print("IEA 15 MW, cut at 105 m")
    file = folder / "iea15" / "IEA-15-240-RWT_ElastoDyn_blade.dat"
    command = [binary, "blade", str(file), "--length", "117 m", "--cut", "105 m", "--json"]
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    results = [
        near("mass", found["mass_kg"], 68132, 0.001),
        near("centre of gravity", found["centre_of_gravity_m"], 27.12, 0.002),
    ]
    return all(results)


def main() -> int:
    binary, folder = sys.argv[1], Path(sys.argv[2])
    results = [
        check(binary, folder, blade, extra)
        for blade in BLADES
        for extra in ([], ["--aerodyn", str(folder / blade.aerodyn)])
    ]
    results.append(check_cut(binary, folder))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
