"""One campaign on every example rig, side by side and in real time, against the served twin."""

import json
import tempfile
from contextlib import ExitStack
from pathlib import Path

import bus_lab as lab

RIGS = ["ethercat", "modbus-tcp", "modbus-rtu", "mixed"]
STATIC_TARGET_NM = 300e3


def run_everywhere(scratch: Path) -> dict[str, dict]:
    folders = {rig: lab.campaign_on(rig, scratch) for rig in RIGS}
    with ExitStack() as stack:
        for folder in folders.values():
            stack.enter_context(lab.twin(folder))
        stack.enter_context(lab.sound_frames("ecat0", folders["ethercat"]))
        runs = {
            rig: stack.enter_context(lab.running(lab.RUN, folder))
            for rig, folder in folders.items()
        }
        return {rig: json.loads(run.communicate(timeout=180)[0]) for rig, run in runs.items()}


def main() -> None:
    lab.enter_namespace()
    with tempfile.TemporaryDirectory() as scratch:
        summaries = run_everywhere(Path(scratch))
        for rig, summary in summaries.items():
            verdicts = [(test["id"], test["passed"]) for test in summary.get("tests", [])]
            assert summary.get("outcome") == "completed", (rig, summary.get("trips", summary))
            assert verdicts == [("static", True), ("fatigue", True)], (rig, verdicts)
            (static,), (fatigue,) = (test["sections"] for test in summary["tests"])
            peak_nm, damage = static["peak_moment_Nm"], fatigue["damage_ratio"]
            print(f"{rig:11} both tests passed: peak {peak_nm / 1e3:.1f} kN·m, damage {damage:.2f}")
            assert STATIC_TARGET_NM <= peak_nm <= 1.04 * STATIC_TARGET_NM and damage >= 1
            lab.bladerig(Path(scratch) / rig, "verify record")


if __name__ == "__main__":
    main()
