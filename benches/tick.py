"""One tick with 8 actuators and 256 channels, all interlocks on, at 1 kHz and at 100 Hz.

Usage: tick.py BLADERIG

The run times each tick itself, from its inputs to its outputs. The twin and the recorder run on the
same core between ticks, so the caches are no warmer than on a rig. After each run, an empty loop
waits as often for the median of a tick. What it takes beyond that is the machine's.
"""

import itertools
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ACTUATORS, SECTIONS, CHANNELS = 8, 10, 256
SADDLES = [5.0 + 3 * index for index in range(ACTUATORS)]
SPANS = [0.0, 2.0] + [3.5 + 3 * index for index in range(SECTIONS - 2)]
BLADE = """span [m],mass [kg/m],flap stiffness [N m2],edge stiffness [N m2],chord [m]
0,400,2e10,3e10,1
15,150,4e9,8e9,1
28,30,2e8,5e8,1
"""
HYDRAULICS = """name = "Large rig"
[[bus]]
name = "plc"
kind = "modbus-tcp"
address = "127.0.0.1:1502"
unit = 1
numbering = "from-0"
reply_time = "0.1 ms"
[hydraulics]
pump = { table = "coil", address = 0 }
enable = { table = "coil", address = 1 }
heartbeat = { table = "holding", address = 8, type = "u16" }
pressure = "supply"
working_pressure = "210 bar"
oil_temperature = "oil"
estop = "estop"
guards = ["gate"]
watchdog = "watchdog"
"""
SWITCHES = ["estop", "gate", "watchdog"]


def rig_and_gauges() -> tuple[str, list[str]]:
    text = HYDRAULICS
    channels = [("supply", "bar", 400), ("oil", "°C", 150), ("laminate", "°C", 150)]
    for index in range(ACTUATORS):
        text += (
            f'[[actuator]]\nname = "a{index}"\nrating = "100 kN"\n'
            f'top_speed = "{0.2 + index / 5} m/s"\n'
            f'stroke_range = ["-1 m", "2 m"]\nwhen_disabled = "lock"\nstroke = "stroke-{index}"\n'
            f'force = "force-{index}"\nforce_b = "check-{index}"\nvalve_open = 10000\n'
            f'valve = {{ table = "holding", address = {index}, type = "i16" }}\n'
        )
        channels += [(f"{name}-{index}", "kN", 150) for name in ("force", "check")]
        channels += [(f"{name}-{index}", "m", 3) for name in ("stroke", "deflection")]
    gauges = [f"gauge-{index}" for index in range(CHANNELS - len(channels) - len(SWITCHES))]
    channels += [(name, "µε", 9000) for name in gauges]
    for index, (name, unit, most) in enumerate(channels):
        text += (
            f'[[channel]]\nname = "{name}"\nserial = "{index}"\ngain = "1 {unit}"\n'
            f'point = {{ table = "input", address = {2 * index}, type = "f32", order = "ABCD" }}\n'
            f'range = ["-{most} {unit}", "{most} {unit}"]\n'
            'calibrated = 2026-01-01\ndue = 2126-01-01\nuncertainty = "0.1 %"\n'
        )
    for index, name in enumerate(SWITCHES):
        text += (
            f'[[switch]]\nname = "{name}"\npoint = {{ table = "discrete", address = {index} }}\n'
        )
    return text, gauges


def campaign(gauges: list[str], test: str) -> str:
    text = 'name = "Tick"\nrig = "rig.toml"\nstandard = "wind"\n[blade]\nfile = "blade.csv"\n'
    text += '[climate]\nsurface = "laminate"\n[[material]]\nname = "laminate"\nslope = 10\n'
    for section, span in enumerate(SPANS):
        sensitivity = 0.2 + (span / 10) ** 3
        own = [
            f'{{ channel = "{name}", flap = "{sensitivity} µε/(kN·m)", calibrated = true }}'
            for name in gauges[section::SECTIONS]
        ]
        text += f'[[section]]\nspan = "{span} m"\ngauges = [{", ".join(own)}]\n'
    for index, span in enumerate(SADDLES):
        text += f'[[deflection]]\nchannel = "deflection-{index}"\nspan = "{span} m"\n'
        text += f'direction = "down"\n[[saddle]]\nname = "s{index}"\nspan = "{span} m"\n'
        text += 'mass = "100 kg"\nslip_force = "30 kN"\n'
    text += '[[rigging]]\nname = "rods"\n'
    for index, span in enumerate(SADDLES):
        text += f'[[rigging.link]]\nactuator = "a{index}"\nkind = "rod"\nsaddle = "s{index}"\n'
        text += f'anchor = {{ along = "{span} m", down = "6 m" }}\nstiffness = "5 MN/m"\n'
    return text + test


def moments(key: str, force_kn: float) -> str:
    """What this force at each saddle gives."""
    levers = {span: sum(max(saddle - span, 0) for saddle in SADDLES) for span in SPANS}
    rows = (f'{{ span = "{at} m", {key} = "{force_kn * arm} kN·m" }}' for at, arm in levers.items())
    return f"target = [{', '.join(rows)}]\n"


def tests() -> dict[str, str]:
    forces = ", ".join(f'a{index} = "40 kN"' for index in range(ACTUATORS))
    return {
        "static": f'[[static_load]]\nname = "flap"\n{moments("flap", 50)}'
        '[[test]]\nid = "static"\nkind = "static"\nhold = "30 s"\n',
        "forced": f"[fatigue_load]\ncycles = 20\n{moments('flap_range', 36)}"
        '[[test]]\nid = "forced"\nkind = "forced"\ncycles = 20\nuntil = "count"\n'
        f'flap = {{ frequency = "0.5 Hz", ratio = 0.1, peak_forces = {{ {forces} }} }}\n',
    }


def empty_loop_us(wait_us: float, count: int) -> float:
    """The p99.9 of `count` waits."""
    times = []
    for _ in range(count):
        start = time.perf_counter_ns()
        while (taken := time.perf_counter_ns() - start) < 1e3 * wait_us:
            pass
        times.append(taken / 1e3)
    return sorted(times)[count * 999 // 1000]


def main() -> None:
    rest, gauges = rig_and_gauges()
    for rate, (name, test) in itertools.product(["1000 Hz", "100 Hz"], tests().items()):
        rig = f'rate = "{rate}"\n{rest}'
        with tempfile.TemporaryDirectory() as scratch:
            files = {"rig.toml": rig, "blade.csv": BLADE, "campaign.toml": campaign(gauges, test)}
            for file, text in files.items():
                Path(scratch, file).write_text(text)
            options = "--record r --twin --speed max --unattended".split()
            command = [Path(sys.argv[1]).resolve(), "run", "campaign.toml", *options]
            ran = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
        timing = re.search(r"Timing: (\d+) ticks.*work (median ([\d.]+).*)", ran.stderr)
        assert ran.returncode == 0 and timing, ran.stderr + ran.stdout
        empty = empty_loop_us(float(timing[3]), int(timing[1]))
        print(f"Tick at {rate}, {name}: {timing[2]}, over {timing[1]} ticks")
        print(f"  An empty loop: p99.9 {empty:.0f} µs")


if __name__ == "__main__":
    main()
