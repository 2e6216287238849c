"""Rainflow counting beside pyLife's four-point counter, on the same 20 million samples.

Usage, from the project's root: rainflow.py BLADERIG
Needs numpy, pyarrow and pylife.
Each figure is the best of five runs. pyLife keeps every cycle in memory. Our counter is timed
both as it is used, handing each cycle on, and keeping them all too.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
from pylife.stress import rainflow

SAMPLES = 20_000_000
SLOPE = 10
T = TypeVar("T")


def best_of_five(work: Callable[[], T]) -> tuple[float, T]:
    runs = []
    for _ in range(5):
        start = time.perf_counter()
        result = work()
        runs.append(time.perf_counter() - start)
    return min(runs), result


def pylife_count(samples: np.ndarray) -> rainflow.FourPointDetector:
    return rainflow.FourPointDetector(recorder=rainflow.LoopValueRecorder()).process(samples)


def pylife_equivalent_range(path: Path) -> float:
    table = pa.ipc.open_file(pa.memory_map(str(path))).read_all()
    times = table["time"]
    detector = pylife_count(np.require(table["load"].to_numpy(), requirements="W"))
    loops = detector.recorder
    damage = np.sum(np.abs(loops.values_to - loops.values_from) ** SLOPE)
    damage += 0.5 * np.sum(np.abs(np.diff(detector.residuals)) ** SLOPE)
    return float((damage / (times[-1].as_py() - times[0].as_py())) ** (1 / SLOPE))


def printed_by(*command: str | Path) -> dict[str, float]:
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def show(what: str, ours_s: float, theirs_s: float) -> None:
    ours, theirs = SAMPLES / ours_s / 1e6, SAMPLES / theirs_s / 1e6
    print(f"{what:32} {ours:5.0f} M samples/s, pyLife {theirs:4.0f}: {ours / theirs:.1f} times")


def compare_counters(name: str, samples: np.ndarray, folder: Path) -> None:
    samples.tofile(folder / "samples")
    bench = ["cargo", "bench", "-q", "--bench", "rainflow"]
    ours = printed_by(*bench, "--", folder / "samples")
    theirs_s, detector = best_of_five(lambda: pylife_count(samples))
    assert ours["cycles"] == len(detector.recorder.values_to) + (len(detector.residuals) - 1) / 2
    show(f"counter, {name}", ours["streamed_s"], theirs_s)
    show(f"keeping cycles, {name}", ours["kept_s"], theirs_s)


def compare_processes(name: str, samples: np.ndarray, folder: Path, bladerig: str) -> None:
    path = folder / "samples.arrow"
    table = pa.table({"time": np.arange(SAMPLES) / 1000, "load": samples})
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write_table(table)
    command = [bladerig, "analyse", "rainflow", path, "-c", "load", f"--slope={SLOPE}", "--json"]
    ours_s, ours = best_of_five(lambda: printed_by(*command))
    theirs_s, theirs = best_of_five(lambda: pylife_equivalent_range(path))
    assert abs(ours["del_range"] / theirs - 1) < 1e-9
    show(f"whole process, {name}", ours_s, theirs_s)


def main() -> None:
    noise = np.random.default_rng(0).standard_normal(SAMPLES)
    sine = np.sin(2 * np.pi * np.arange(SAMPLES) / 100) + 0.02 * noise
    with tempfile.TemporaryDirectory() as folder:
        for name, samples in [("noise", noise), ("noisy sine", sine)]:
            compare_counters(name, samples, Path(folder))
            compare_processes(name, samples, Path(folder), sys.argv[1])


if __name__ == "__main__":
    main()
