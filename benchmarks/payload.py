"""The payload daemon's CPU beside a plain loop, its memory, and its start-up time. Linux only."""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hil_tests.terminals import Terminals, free_air_port
from smokehawk_shared.command import SetPumps
from smokehawk_shared.log.reading import read_logs
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.rig.writing import rig_text
from smokehawk_shared.settings import changed
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.radio.channel import Conditions
from smokehawk_simulator.scenario import simulated_rig
from smokehawk_simulator.stack import Stack

HEAVY = {"numpy", "pandas", "aiohttp", "plotly", "jinja2", "openpyxl"}
PAYLOAD = ("-m", "smokehawk", "payload", "--config")
BASE = ("-m", "smokehawk", "base", "--config")
PLAIN = ("-m", "benchmarks.plain_payload")
DRONE_PRESETS = ("firehawk", "full")  # the plain loop reads a drone's instruments
SETTLING_RECORDS = 6
STARTS = 7
SETTLED_HOUR = 4
FLAT_MB = 1.0

Row = tuple[str, str, str, bool]  # what, the figure, its target, and whether that is met


class Run:
    """A program that is given a rig file, and logs records into a folder of its own."""

    def __init__(self, words: tuple[str, ...], rig: Rig, folder: Path) -> None:
        self.logs, self.errors, rig_file = folder / "log", folder / "stderr", folder / "rig.toml"
        rig = replace(rig, payload=replace(rig.payload, log_dir=str(self.logs)))
        rig_file.write_text(rig_text(rig), encoding="utf-8")
        with self.errors.open("wb") as errors:
            self.started_s = time.monotonic()
            self.process = subprocess.Popen(
                [sys.executable, *words, rig_file], stdout=errors, stderr=errors
            )

    def wait_for_records(self, wanted: int) -> int:
        while (held := sum(f.read_bytes().count(b'"seq"') for f in self.logs.glob("*"))) < wanted:
            if self.process.poll() is not None:
                sys.exit(self.errors.read_text())
            time.sleep(0.005 if held + 1 == wanted else 0.2)
        return held

    def cpu_ms_per_record(self, records: int) -> float:
        first, before_ns = self.wait_for_records(SETTLING_RECORDS), self.cpu_ns()
        last = self.wait_for_records(first + records)
        return (self.cpu_ns() - before_ns) / (last - first) / 1e6

    def cpu_ns(self) -> int:
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads)


@contextlib.contextmanager
def running(words: tuple[str, ...], rig: Rig) -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as folder:
        run = Run(words, rig, Path(folder))
        try:
            yield run
        finally:
            run.process.terminate()
            run.process.wait()


def memory_mb(pid: int, field: str) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def running_rows(rig: Rig, records: int) -> Iterator[Row]:
    with running(PLAIN, rig) as plain:
        plain_ms = plain.cpu_ms_per_record(records)
    with running(PAYLOAD, rig) as alone:
        alone_ms = alone.cpu_ms_per_record(records)
    with running(BASE, rig), running(PAYLOAD, rig) as linked:
        linked_ms = linked.cpu_ms_per_record(records)
        peak_mb = memory_mb(linked.process.pid, "VmHWM")
    if not any(flight.records for flight in read_logs([Path(rig.base.log_dir)]).flights):
        sys.exit("the base heard nothing")
    for case, ms in (("base answering", linked_ms), ("no base", alone_ms)):
        figure = f"{ms:.1f} ms against {plain_ms:.0f} ms: {ms / plain_ms:.3f}"
        yield f"CPU per record against the plain loop, {case}", figure, "≤ 0.1", ms <= plain_ms / 10
    yield "Peak resident memory, emulators included", f"{peak_mb:.1f} MB", "≤ 40 MB", peak_mb <= 40


def start_row(rig: Rig) -> Row:
    times_s, cpu_s = [], []
    for _ in range(STARTS):
        with running(PAYLOAD, rig) as run:
            run.wait_for_records(1)
            times_s.append(time.monotonic() - run.started_s)
            cpu_s.append(run.cpu_ns() / 1e9)
    time_s = statistics.median(times_s)
    figure = f"{time_s:.2f} s ({statistics.median(cpu_s):.2f} s of CPU)"
    return f"Launch to the first logged record, median of {STARTS}", figure, "≤ 1 s", time_s <= 1


def imports_row(rig: Rig) -> Row:
    with running(("-X", "importtime", *PAYLOAD), rig) as run:
        run.wait_for_records(SETTLING_RECORDS)
        lines = run.errors.read_text().splitlines()
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    heavy = ", ".join(sorted(imported & HEAVY))
    met = "smokehawk_airborne" in imported and not heavy
    return "numpy or web packages imported", heavy or "none", "none", met


def long_day_row(folder: Path, hours: int) -> Row:
    """Both ends run in this process, so growth in either would show."""
    rig = simulated_rig(folder, seed=1)
    stack = Stack(rig, Burn(1, hours * 3600), conditions=Conditions(loss=0.1))
    # The first long outage fills the bounded backfill cache. A leak would show in the second.
    stack.channel.outages += [(0.5 * 3600, 2.5 * 3600), (12 * 3600, 14 * 3600)]
    resident_mb = []
    for hour in range(hours):
        stack.station.submit(SetPumps.all(hour % 2 == 0))
        stack.run_until((hour + 1) * 3600)
        resident_mb.append(memory_mb(os.getpid(), "VmRSS"))
        print(f"hour {hour + 1}: {resident_mb[-1]:.1f} MB", file=sys.stderr)
    stack.close()
    settled_mb, most_mb = resident_mb[SETTLED_HOUR - 1], max(resident_mb)
    name = f"Memory from hour {SETTLED_HOUR} to {hours} ({stack.records_made:,} records)"
    figure = f"{settled_mb:.1f} to {most_mb:.1f} MB"
    return name, figure, f"flat (within {FLAT_MB:g} MB)", most_mb - settled_mb <= FLAT_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=30, help="for each CPU figure (30)")
    parser.add_argument("--hours", type=int, default=24, help="simulated; under 5 skips it (24)")
    parser.add_argument("--preset", choices=DRONE_PRESETS, default=DRONE_PRESETS[0])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # An installed copy starts from compiled bytecode, whatever this shell prefers.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
        rig = changed(simulated_rig(folder, 1, args.preset), "gps", mode="off")
        rig = replace(
            rig,
            base=replace(rig.base, port=0),
            sim=replace(rig.sim, air_port=free_air_port()),
        )
        with Terminals(rig, Burn(1, 3600), folder) as terminals:
            rig = terminals.rig
            rows = [*running_rows(rig, args.records), start_row(rig), imports_row(rig)]
        if args.hours > SETTLED_HOUR:
            rows.append(long_day_row(folder / "day", args.hours))
    print("| | Measured | Target | Met |\n|---|---|---|---|")
    for *cells, met in rows:
        print("|", " | ".join(cells), "| yes |" if met else "| NO |")
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
