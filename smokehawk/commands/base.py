"""`smokehawk base`: the daemon on the ground, with its dashboard."""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

from smokehawk.commands.console import Console
from smokehawk.commands.options.rig import add_rig_options, radio_opener, rig_from
from smokehawk.commands.signals import StopSignal
from smokehawk_analysis.settings import Settings
from smokehawk_basestation.rigs.labels import rig_labels
from smokehawk_basestation.rigs.radio_loops import WATCH_EVERY_S, LateRadio, RadioLoops
from smokehawk_basestation.rigs.sharing import SharedStorage, check_apart
from smokehawk_basestation.station import Station
from smokehawk_basestation.web.server import Dashboard
from smokehawk_shared.clock import SystemClock
from smokehawk_shared.event import Event
from smokehawk_shared.log.entries import Entry
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.rig.wiring import any_simulated


def configure(parser: argparse.ArgumentParser) -> None:
    add_rig_options(parser, several=True)


def run(args: argparse.Namespace) -> int:
    files = args.config or [None]
    rigs, console = [rig_from(file, args.sim) for file in files], Console()
    check_apart(files, rigs)
    with StopSignal() as stop:
        stations = [_station(rig, rigs) for rig in rigs]
        names = [f"{label.name}: " if len(rigs) > 1 else "" for label in rig_labels(rigs)]

        def say(station: Station, text: str) -> None:
            console.say(names[stations.index(station)] + text)

        loops = RadioLoops(stations, say)
        dashboard = Dashboard(
            stations[0],
            Settings(),
            host=rigs[0].base.host,
            port=rigs[0].base.port,
            simulated=_is_simulated(rigs[0]),
            others=[(station, _is_simulated(station.rig)) for station in stations[1:]],
        )
        try:
            print(dashboard.start(), flush=True)
            if len(rigs) > 1:
                print(f"The address and the operator's token are from {files[0]}", file=sys.stderr)
            for name, station in zip(names, stations, strict=True):
                base = station.rig.base
                print(f"{name}Logging to {base.log_dir} and {base.mirror_dir}", file=sys.stderr)
                station.subscribe(partial(_show, partial(say, station)), with_history=False)
            loops.start()
            while not stop.asked:
                loops.watch()
                time.sleep(WATCH_EVERY_S)
        finally:
            loops.close()
            dashboard.stop()
    return 0


def _station(rig: Rig, rigs: list[Rig]) -> Station:
    clock, others = SystemClock(), [one.payload.id for one in rigs if one is not rig]
    return Station(rig, LateRadio(radio_opener(rig, "base", clock)), clock, SharedStorage(others))


def _is_simulated(rig: Rig) -> bool:
    return rig.base.radio.mode == "sim" or any_simulated(rig)


def _show(say: Callable[[str], None], entry: Entry) -> None:
    if isinstance(entry, Event) and entry.kind == "warning":
        say(entry.data["text"])
