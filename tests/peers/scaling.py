"""On ten times the rows, `analyse` takes at most about ten times the work, and no more memory.

Usage: scaling.py BLADERIG
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import nptdms
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

ROWS = 300_000
VERBS = [["stats"], ["rainflow", "--slope=10"], ["psd"], ["check"], ["bins", "--by=M", "--width=1"]]

# A child's peak memory starts at its parent's, so a small interpreter starts it and reports.
MEASURE = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def write(folder: Path, rows: int) -> list[Path]:
    time, load = np.arange(rows) / 128, np.random.default_rng(0).standard_normal(rows)
    table = pa.table({"time [s]": time, "M": load})
    paths = [folder / f"{rows}.{kind}" for kind in ["arrow", "csv", "parquet", "tdms"]]
    with pa.ipc.new_file(paths[0], table.schema) as writer:
        writer.write_table(table)
    pyarrow.csv.write_csv(table, paths[1])
    pyarrow.parquet.write_table(table, paths[2])
    with nptdms.TdmsWriter(paths[3]) as writer:
        writer.write_segment([nptdms.ChannelObject("log", "M", load, {"wf_increment": 1 / 128})])
    return paths


def cost(verb: list[str], path: Path) -> tuple[float, float]:
    """Processor time in s, which a busy machine changes little, and peak memory in MB."""
    command = [sys.executable, "-S", "-c", MEASURE, sys.argv[1], "analyse", *verb, path, "-cM"]
    status, seconds, megabytes = subprocess.check_output(command).split()
    assert int(status) == 0, command
    return float(seconds), float(megabytes)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for small, large in zip(
            write(Path(folder), ROWS), write(Path(folder), 10 * ROWS), strict=True
        ):
            for verb in VERBS if small.suffix == ".arrow" else VERBS[1:2]:
                (small_s, small_mb), (large_s, large_mb) = cost(verb, small), cost(verb, large)
                print(
                    f"{verb[0]:9}{small.suffix:9}{small_s:6.2f} s to {large_s:5.2f} s, "
                    f"{small_mb:4.0f} MB to {large_mb:3.0f} MB"
                )
                # Holding the larger file's one column whole would take 22 MB more.
                assert large_s < 15 * small_s + 0.1 and large_mb < small_mb + 6


if __name__ == "__main__":
    main()
