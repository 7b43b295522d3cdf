"""Delivery, delay and airtime of the link, beside repeat mode, through the whole stack."""

import argparse
import statistics
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random

from smokehawk_shared.command import SetPumps
from smokehawk_shared.log.reading import read_logs
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.radio.channel import Conditions
from smokehawk_simulator.scenario import Period, Scenario, fly, simulated_rig

FLIGHT_S = 1200


@dataclass(frozen=True)
class Case:
    name: str
    conditions: Conditions
    outage: Period | None = None
    faults: tuple[tuple[str, float], ...] = ()
    least_prompt: float = 0.0
    most_airtime: float = float("inf")  # against repeat mode
    most_duty: float = 1.0


RESTARTS = (("payload-reboot", 300.0), ("base-restart", 600.0), ("payload-reboot", 900.0))
CASES = (
    Case("clean", Conditions(), least_prompt=1.0, most_airtime=0.5, most_duty=0.14),
    Case("30 % loss", Conditions(loss=0.3), least_prompt=0.95, most_airtime=0.8),
    Case("10 % loss, 120 s outage", Conditions(loss=0.1), (400, 520), most_airtime=0.7),
    Case("60 % loss, 2 reboots, 1 base restart", Conditions(loss=0.6), faults=RESTARTS),
    Case("fades 20 % of the time, 2 % corruption", Conditions(fade_share=0.2, corruption=0.02)),
)


@dataclass
class Tally:
    logged: int = 0
    arrived: int = 0
    prompt: int = 0
    airtime_s: float = 0.0
    refilled_s: list[float] = field(default_factory=list)
    live_again_s: list[float] = field(default_factory=list)


def measure(case: Case, mode: str, seed: int, tally: Tally, flight_s: int = FLIGHT_S) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, burn = Path(name), Burn(seed, flight_s)
        rig = simulated_rig(folder, seed)
        stack = fly(
            Scenario(
                replace(rig, link=replace(rig.link, mode=mode)),
                burn,
                flight_s,
                [burn.sample_window_s],
                case.conditions,
                [case.outage] if case.outage else [],
                case.faults,
            )
        )
        logged, arrived = (
            [record for flight in read_logs([folder / end]).flights for record in flight.records]
            for end in ("payload", "base")
        )
    tally.logged += len(logged)
    tally.arrived += len(set(logged) & set(arrived))
    tally.prompt += sum(r.delay_s is not None and r.delay_s <= 2 for r in arrived)
    tally.airtime_s += sum(sent.end_s - sent.start_s for sent in stack.channel.history)
    if case.outage:
        start_s, end_s = case.outage
        times = [(r.time_ms / 1000, r.time_ms / 1000 + (r.delay_s or 0)) for r in arrived]
        tally.live_again_s.append(min(at for _, at in times if at > end_s) - end_s)
        refilled = (at - end_s for made, at in times if start_s <= made < end_s)
        tally.refilled_s.append(max(refilled, default=float("inf")))


def command_delays_s(loss: float, seed: int, count: int) -> list[float]:
    """From a click at a random moment to its confirmation; infinite if it was not confirmed."""
    random, delays_s = Random(seed), []
    with tempfile.TemporaryDirectory() as name:
        rig = simulated_rig(Path(name), seed)
        stack = Scenario(rig, Burn(seed, FLIGHT_S), FLIGHT_S, (), Conditions(loss)).start()
        for index in range(count):
            stack.run_until(stack.now + random.uniform(3, 9))
            clicked_s, on = stack.now, index % 2 == 0
            status = stack.station.submit(SetPumps.all(on))
            while status.state == "pending":
                stack.run_until(stack.now + 0.01)
                status = next(s for s in stack.station.commands() if s.id == status.id)
            delays_s.append(stack.now - clicked_s if status.state == "done" else float("inf"))
        stack.close()
    return delays_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds, met = range(1, parser.parse_args().seeds + 1), []
    print("| Channel | Mode | At the base | Within 2 s | Airtime | Against repeat |")
    print("|---|---|---|---|---|---|")
    notes = []
    for case in CASES:
        tallies = {mode: Tally() for mode in ("backfill", "repeat")}
        for mode, tally in tallies.items():
            for seed in seeds:
                measure(case, mode, seed, tally)
        for mode, tally in tallies.items():
            duty = tally.airtime_s / (FLIGHT_S * len(seeds))
            ratio, prompt = (
                tally.airtime_s / tallies["repeat"].airtime_s,
                tally.prompt / tally.logged,
            )
            print(
                f"| {case.name} | {mode} | {tally.arrived / tally.logged:.2%} | {prompt:.2%} "
                f"| {duty:.1%} | {ratio:.2f} |"
            )
            if mode == "backfill":
                met += [tally.arrived == tally.logged, prompt >= case.least_prompt]
                met += [ratio <= case.most_airtime, duty <= case.most_duty]
        if case.outage:
            live_s, filled_s = (
                max(tallies["backfill"].live_again_s),
                max(tallies["backfill"].refilled_s),
            )
            notes.append(
                f"After the outage, at worst: live in {live_s:.2f} s, full in {filled_s:.1f} s"
            )
            met += [live_s <= 2, filled_s <= 60]
    for loss, limit_s in ((0.0, 2), (0.3, 7)):
        delays_s = sorted(d for seed in seeds for d in command_delays_s(loss, seed, 100))
        p95_s = delays_s[int(0.95 * len(delays_s))]
        notes.append(
            f"{len(delays_s)} pump commands at {loss:.0%} loss: median "
            f"{statistics.median(delays_s):.2f} s, 95th percentile {p95_s:.2f} s, "
            f"longest {delays_s[-1]:.2f} s"
        )
        met.append(p95_s <= limit_s)
    print("", *notes, f"{sum(met)} of {len(met)} targets met", sep="\n")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
