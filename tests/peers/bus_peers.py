"""The twin's devices against pysoem and mbpoll, and the RTU driver against pymodbus."""

import asyncio
import json
import os
import re
import select
import signal
import struct
import subprocess
import tempfile
import threading
import time
import tty
from collections.abc import Callable
from pathlib import Path

import bus_lab as lab
import pysoem
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

MODELS = ["EK1100", "EL1008", "EL2008", "EL3356", "EL3356", "EL3104", "CiA408", "transducer"]

LRW = 12


def pysoem_drives_the_twin(master: pysoem.Master) -> None:
    assert [device.name for device in master.slaves] == MODELS
    _, switches, relays, bridge, _, analog, valve, transducer = master.slaves
    assert (analog.man, analog.id, switches.input) == (2, 0x0C203052, b"\x03")
    assert analog.sdo_read(0x1008, 0) == b"EL3104"
    bridge.sdo_write(0x8000, 0x27, struct.pack("<f", 2.5))
    assert bridge.sdo_read(0x8000, 0x27) == struct.pack("<f", 2.5)
    heartbeat = 0

    def until(what: str, relay_bits: int, is_so: Callable[[], bool]) -> None:
        def cycle() -> bool:
            nonlocal heartbeat
            heartbeat ^= 4
            relays.output = bytes([relay_bits | heartbeat])
            return lab.exchange(master) and is_so()

        lab.wait_for(what, cycle)

    until("200 bar", 1, lambda: struct.unpack("<8h", analog.input)[3] > 20_000)
    for control, status in [(1, 0x9), (3, 0xB), (7, 0xF)]:
        valve.output = struct.pack("<Hh", control, 0)
        until(f"status {status:X}", 3, lambda status=status: valve.input[0] & 0xF == status)
    valve.output = struct.pack("<Hh", 7, 800)
    until("5 mm of stroke", 3, lambda: struct.unpack("<Hi", transducer.input)[1] > 5000)
    assert struct.unpack("<Hi", bridge.input)[1] > 1000, "the blade resists with a force"
    print("pysoem: 8 devices in OP; started the pump, opened the valve, and saw the cylinder move")


def scan_writes_a_rig_file(folder: Path) -> None:
    """The text that a scan prints for a bare bus describes that bus."""
    assert json.loads(lab.bladerig(folder, "bus scan ethercat.toml --json").stdout)["matches"]
    bare = '[[bus]]\nname = "io"\nkind = "ethercat"\ninterface = "ecat0"\n'
    (folder / "new.toml").write_text(bare)
    (bus,) = json.loads(lab.bladerig(folder, "bus scan new.toml --json", 1).stdout)["buses"]
    texts = [device["rig_file_text"] for device in bus["devices"]]
    assert 'profile = "EL3104"' in texts[5] and 'object = "0x6020:01"' in texts[7]
    (folder / "new.toml").write_text("\n".join([bare, *texts]))
    lab.bladerig(folder, "bus scan new.toml")
    lab.edit(folder / "ethercat.toml", "0x406", "0x407")
    refused = lab.bladerig(folder, "run campaign.toml --record wrong --unattended", 2)
    assert '"transducer" at position 7 should be' in refused.stderr, refused.stderr
    print("bus scan: its text for 8 new devices matches them; a wrong device stops a run")


def a_run_leaves_pysoem_alone(master: pysoem.Master, folder: Path) -> None:
    with lab.running(lab.RUN, folder) as run:
        lab.wait_for("a refusal", lambda: lab.exchange(master) and run.poll() is not None, 0.004)
        said = run.communicate()[0]
    assert run.returncode == 2 and "another master" in said, said
    assert master.read_state() == pysoem.OP_STATE and not (folder / "record").exists()
    print("pysoem: a run heard it on the segment, and left its devices in OP")


def ethercat(scratch: Path) -> None:
    folder = lab.campaign_on("ethercat", scratch)
    with lab.twin(folder), lab.sound_frames("ecat0", folder):
        with lab.soem_in_op("ecat0") as master:
            a_run_leaves_pysoem_alone(master, folder)
            pysoem_drives_the_twin(master)
        scan_writes_a_rig_file(folder)


def wait_until_running(folder: Path) -> None:
    status = [lab.BLADERIG, "ctl", "record", "status", "--json"]

    def is_running() -> bool:
        asked = subprocess.run(status, cwd=folder, capture_output=True, text=True, check=False)
        return asked.returncode == 0 and json.loads(asked.stdout)["state"] == "running"

    lab.wait_for("the test to start", is_running, 0.3)


def pysoem_reads_the_last_terminal(master: pysoem.Master) -> int:
    """Starts the pump in the first frame, and sees the pressure in the last. Gives the counter."""
    relays, last = master.slaves[2], master.slaves[-1]
    assert len(master.slaves) == len(MODELS) + lab.GAUGES // 4 + 1
    for cycle in range(5000):
        relays.output = bytes([1 | 4 * (cycle % 2)])
        if lab.exchange(master) and cycle > 300 and struct.unpack("<8h", last.input)[3] > 20_000:
            return master.expected_wkc
        time.sleep(0.004)
    raise AssertionError(f"no 200 bar: {last.input.hex()}")


def several_frames_a_cycle(scratch: Path) -> None:
    folder = lab.with_gauges(scratch)
    with lab.twin(folder):
        with lab.sound_frames("ecat0", folder, 500), lab.soem_in_op("ecat0") as master:
            counter = pysoem_reads_the_last_terminal(master)
        # The test starts only once the driver has read the pressure on the last terminal.
        with lab.running(lab.RUN, folder) as run:
            wait_until_running(folder)
            with lab.sound_frames("ecat0", folder, 500):
                time.sleep(2)
            run.send_signal(signal.SIGINT)
            summary = json.loads(run.communicate(timeout=40)[0])
    assert summary["outcome"] == "stopped" and not summary["trips"], summary
    # Each kind of frame that came back, by its logical addresses, with its datagrams' counters.
    replies = set()
    for addresses, commands, counters in lab.dissect(folder, "ecat.lad", "ecat.cmd", "ecat.cnt"):
        pairs = zip(commands.split(","), counters.split(","), strict=True)
        replies.add((addresses, sum(int(count) for cmd, count in pairs if int(cmd, 0) == LRW)))
    counts = [count for _, count in replies if count > 0]
    assert len(counts) == 2 and sum(counts) == counter, (replies, counter)
    print(
        f"512 gauges: two frames a cycle, whose working counters {counts} make pysoem's {counter}"
    )


def pulled_cable_trips_a_run(scratch: Path) -> None:
    folder = lab.campaign_on("ethercat", scratch / "pulled")
    with lab.twin(folder), lab.running(lab.RUN, folder) as run:
        wait_until_running(folder)
        for state in ("down", "up"):
            subprocess.run(["ip", "link", "set", "twin0", state], check=True)
            time.sleep(0.5)
        summary = json.loads(run.communicate(timeout=40)[0])
    assert run.returncode == 3, summary
    assert summary["trips"][0]["cause"] in ("stale_input", "lost_bus"), summary
    print(
        f"pulled cable: tripped on {summary['trips'][0]['cause']!r}, and stayed so once plugged in"
    )


def mbpoll(*arguments: str) -> list[float]:
    ran = subprocess.run(
        ["mbpoll", "-1", "-o", "5", *arguments], capture_output=True, text=True, check=True
    )
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", ran.stdout, re.MULTILINE)]


def mbpoll_reads_the_twin(scratch: Path) -> None:
    folder = lab.campaign_on("modbus-tcp", scratch)
    with lab.twin(folder):
        plc = ["-p", "15032", "127.0.0.1"]
        assert mbpoll("-t", "1", "-c", "2", *plc) == [1, 1]
        assert all(0 < abs(force) < 2 for force in mbpoll("-t", "3:float", "-c", "2", *plc))
        mbpoll("-t", "0", "-r", "1", *plc, "1")
        lab.wait_for("200 bar", lambda: mbpoll("-t", "3", "-r", "8", *plc)[0] > 2000)
    folder = lab.campaign_on("modbus-rtu", scratch)
    with lab.twin(folder):
        line = ["-m", "rtu", "-b", "230400", "-P", "none", str((folder / "rtu").resolve())]
        assert mbpoll("-a", "1", "-t", "3", "-r", "9", *line) == [3]
        assert 100 < mbpoll("-a", "2", "-t", "3", *line)[0] < 700
    print("mbpoll: read the twin over TCP and RTU, and started its pump")


def null_modem() -> list[str]:
    """Two pseudo-terminals, joined."""
    pairs = [os.openpty() for _ in range(2)]
    ends = [master for master, _ in pairs]
    for _, terminal in pairs:
        tty.setraw(terminal)

    def carry() -> None:
        while True:
            for end in select.select(ends, [], [])[0]:
                os.write(ends[1 - ends.index(end)], os.read(end, 512))

    threading.Thread(target=carry, daemon=True).start()
    return [os.ttyname(terminal) for _, terminal in pairs]


def serve_pymodbus(port: str, writes: list[tuple[int, int, list[int]]]) -> None:
    async def note(
        function: int, _start: int, address: int, _count: int, _all: list[int], values: list | None
    ) -> None:
        if values:
            writes.append((function, address, [int(value) for value in values]))

    def unit(number: int, inputs: list[int]) -> SimDevice:
        bits = [[SimData(0, count=16, values=False, datatype=DataType.BITS)] for _ in range(2)]
        words = [
            [SimData(0, values=values, datatype=DataType.REGISTERS)] for values in ([0, 0], inputs)
        ]
        return SimDevice(id=number, simdata=(*bits, *words), action=note)

    async def serve() -> None:
        inputs = struct.unpack(">9H", struct.pack(">ffihHH", 0.25, 0.5, -1500, -20, 0, 3))
        units = [unit(1, list(inputs)), unit(2, [412])]
        await ModbusSerialServer(units, port=port, baudrate=230400, parity="N").serve_forever()

    threading.Thread(target=lambda: asyncio.run(serve()), daemon=True).start()


def driver_against_pymodbus(scratch: Path) -> None:
    folder, (ours, theirs) = lab.campaign_on("modbus-rtu", scratch / "pymodbus"), null_modem()
    writes: list[tuple[int, int, list[int]]] = []
    serve_pymodbus(theirs, writes)
    (folder / "rtu").symlink_to(ours)
    lab.edit(folder / "modbus-rtu.toml", "unit = 1\n", 'unit = 1\ntimeout = "1 s"\n')
    view = json.loads(lab.bladerig(folder, "bus watch modbus-rtu.toml --for 1s --json").stdout)
    values = [round(channel["value"], 9) for channel in view["channels"]]
    assert values == [250, 500, -0.0015, -2e-6, 0, 41.2, 1, 1] and not writes, view

    def pump() -> list[int]:
        return [
            values[0]
            for function, address, values in writes
            if function in (5, 15) and address == 0
        ]

    with lab.running(lab.RUN, folder) as run:
        lab.wait_for("the pump to start", lambda: 1 in pump())
        lab.wait_for(
            "a heartbeat", lambda: len({values[1] for f, _, values in writes if f == 16}) > 1
        )
        run.send_signal(signal.SIGINT)
        run.wait(30)
    assert pump()[-1] == 0, pump()
    print("pymodbus: read two RTU units; a run wrote pump and heartbeat, and left the pump off")


def main() -> None:
    lab.enter_namespace()
    with tempfile.TemporaryDirectory() as scratch:
        for check in (
            ethercat,
            several_frames_a_cycle,
            pulled_cable_trips_a_run,
            mbpoll_reads_the_twin,
            driver_against_pymodbus,
        ):
            check(Path(scratch))


if __name__ == "__main__":
    main()
