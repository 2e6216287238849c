"""Kills a mirrored run with 200 gauges again and again, and tears the writes that were under way.

Usage: kills.py BLADERIG [KILLS]

The twin runs in real time. Half of the kills come at any moment, and half just after a start, when
the segment of the run before is being compacted and mirrored. After each, both copies must verify.
The loss is the time from the opening of the record to the kill, less that of the samples kept.
"""

import json
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

from many_gauges import write_campaign

Json = dict[str, Any]
COPIES = ["record", "mirror"]
RUN = "run campaign.toml --record record --mirror mirror --twin --unattended --json"
MAX_LOSS_S = 1.0


def logbook(copy: Path) -> tuple[list[Json], Json]:
    """The entries and the latest checkpoint, read from a copy so that nothing is repaired."""
    with tempfile.TemporaryDirectory() as scratch:
        for path in copy.glob("logbook.sqlite*"):
            shutil.copy(path, scratch)
        with closing(sqlite3.connect(Path(scratch) / "logbook.sqlite")) as tables:
            rows = tables.execute(
                "SELECT body, time_ns, utc FROM entries ORDER BY number"
            ).fetchall()
            (latest,) = tables.execute("SELECT body FROM checkpoints WHERE name = 'latest'")
    entries = [json.loads(body) | {"time_s": ns / 1e9, "utc": utc} for body, ns, utc in rows]
    return entries, json.loads(latest[0])


def tear(copy: Path, dice: random.Random) -> None:
    """Cuts what the logbook does not yet vouch for, and leaves half a write at each growing end."""
    entries, latest = logbook(copy)
    listed, written = json.dumps(entries), latest["written"] or {}
    for path in [*copy.glob(".*.part"), *copy.glob("*/*.parquet"), *copy.glob("*/*.json")]:
        if f'"{path.relative_to(copy)}"' not in listed:
            path.write_bytes(path.read_bytes()[: dice.randint(0, path.stat().st_size)])
    stream = copy / f"streams/{latest['segment']:06}.arrows"
    if stream.exists():
        data, safe = stream.read_bytes(), written.get("bytes", 0)
        # With no write under way, the start of a message stands in for one.
        tail = data[safe:] or data[:4000]
        stream.write_bytes(data[:safe] + tail[: int(dice.random() * len(tail))])
    log = copy / "logbook.sqlite-wal"
    if log.exists():
        with log.open("ab") as end:
            end.write(dice.randbytes(dice.randint(1, 4000)))


def ask(bladerig: str, folder: Path, command: str) -> Json:
    ran = subprocess.run(
        [bladerig, *command.split(), "--json"], cwd=folder, capture_output=True, check=False
    )
    return json.loads(ran.stdout)


def kill_once(bladerig: str, folder: Path, dice: random.Random, aimed: bool) -> tuple[float, float]:
    """Returns when the run was started and when it was killed, in Unix time."""
    streams = folder / "record/streams"
    earlier, started = set(streams.iterdir()), time.time()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([bladerig, *RUN.split()], cwd=folder, **quiet) as run:
        try:
            while aimed and set(streams.iterdir()) <= earlier and run.poll() is None:
                time.sleep(0.001)
            time.sleep(dice.uniform(0, 0.15 if aimed else 4))
            assert run.poll() is None, "the run ended by itself"
        finally:
            run.kill()
        return started, time.time()


def main() -> None:
    bladerig, kills = str(Path(sys.argv[1]).resolve()), int((sys.argv[2:] or [200])[0])
    dice, seen, worst_s, rows = random.Random(1), Counter(), dict.fromkeys(COPIES, 0.0), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_campaign(Path(scratch), 1000).parent
        with subprocess.Popen([bladerig, *RUN.split(), "--speed", "20"], cwd=folder) as first:
            while ask(bladerig, folder, "ctl record status").get("time_s", 0) < 60:
                assert first.poll() is None, "the run ended by itself"
                time.sleep(0.2)
            first.kill()
        for kill in range(kills):
            started, killed = kill_once(bladerig, folder, dice, aimed=kill % 2 == 1)
            (entries, _), (mirrored, _) = (logbook(folder / copy) for copy in COPIES)
            kinds = Counter(entry["kind"] for entry in entries)
            seen["with a segment not yet compacted"] += kinds["segment"] > kinds["compacted"]
            seen["with the mirror's logbook behind"] += len(mirrored) < len(entries)
            opened = [entry for entry in entries if entry["kind"] == "opened"][-1]
            opened_at = datetime.fromisoformat(opened["utc"]).timestamp()
            # A run takes no sample until it has opened the record.
            ran_s = killed - opened_at if opened_at > started else 0
            seen["before the record was opened"] += ran_s == 0
            for copy in COPIES:
                tear(folder / copy, dice)
                found = ask(bladerig, folder, f"verify {copy}")
                assert found.get("verified"), (kill, copy, found.get("mismatches", found))
                assert found["coverage"]["rows"] >= rows[copy], (kill, copy, "rows have gone")
                rows[copy] = found["coverage"]["rows"]
                kept_s = max(found["coverage"]["until_s"] - opened["time_s"], 0)
                worst_s[copy] = max(worst_s[copy], ran_s - kept_s)
        last = [bladerig, *RUN.split(), "--speed", "max"]
        ended = json.loads(subprocess.check_output(last, cwd=folder, stderr=subprocess.DEVNULL))
        for copy in COPIES:
            found = ask(bladerig, folder, f"verify {copy}")
            assert found["verified"] and found["sealed"] and found["digest"] == ended["digest"]
    print(f"{kills} kills: " + ", ".join(f"{count} {what}" for what, count in seen.items()))
    print("Both copies verified after each, and were sealed with one digest at the end.")
    print("Most lost: " + ", ".join(f"{copy} {lost:.2f} s" for copy, lost in worst_s.items()))
    sys.exit(max(worst_s.values()) > MAX_LOSS_S)


if __name__ == "__main__":
    main()
