"""Seeded flights with random presses and faults, held to the rules of `referee`.

Nothing may crash either, no pump may be left on, and no logged record may be missing at the base.
"""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random

from benchmarks.referee import POLICIES, RIGS, BrokenRuleError, Referee, presses
from smokehawk_analysis.output.text import samples_json
from smokehawk_analysis.settings import Settings
from smokehawk_basestation.results import FlightResults
from smokehawk_shared.log.reading import read_logs
from smokehawk_shared.record import Record
from smokehawk_shared.settings import changed
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.faults import FAULTS
from smokehawk_simulator.radio.channel import Conditions
from smokehawk_simulator.scenario import Scenario

# A pump is judged while the payload is still sampling, since closing it switches them off anyway.
_TIME_TO_OBEY_S = 90


def random_scenario(seed: int, folder: Path, rig: str) -> Scenario:
    random = Random(f"campaign {seed}")
    duration_s = random.randint(180, 480)
    pumps_off_s = duration_s - _TIME_TO_OBEY_S
    outage_s = random.uniform(0, pumps_off_s)
    return Scenario(
        changed(RIGS[rig](folder, seed), "pumps", **Random(seed).choice(POLICIES)),
        Burn(seed, duration_s),
        duration_s,
        pumps=[(random.randint(1, 60), pumps_off_s)],
        conditions=Conditions(
            loss=random.choice((0, 0.1, 0.3, 0.5)),
            fade_share=random.choice((0, 0, 0.15)),
            corruption=random.choice((0, 0.03)),
        ),
        outages=[(outage_s, min(outage_s + random.uniform(5, 120), pumps_off_s + 25))],
        faults=[
            (
                random.choice(sorted(FAULTS)),
                random.choice((0, *random.sample(range(duration_s), 7))),
            )
            for _ in range(random.randint(1, 6))
        ],
    )


def _records(folder: Path) -> set[Record]:
    return {record for flight in read_logs([folder]).flights for record in flight.records}


def fly(scenario: Scenario, results: FlightResults) -> tuple[Referee, bool]:
    """Also says whether a pump ran. The operator presses Stop once, unless the base forgets it."""
    referee, random = Referee(stack := scenario.start(False)), Random(scenario.rig.sim.seed)
    stack.subscribe(results.add)
    (start_s, stop_s), (start, stop, *others) = scenario.pumps[0], presses(scenario.rig)
    due = [(start_s + wait_s, start) for wait_s in (0, 25)]
    due += [
        (random.uniform(0, stop_s), random.choice([start, stop, *others[:-1]])) for _ in range(6)
    ]
    pumped = False
    while stack.now < scenario.duration_s:
        if stack.now < stop_s:
            due = [
                (s, command) for s, command in due if s > stack.now or not referee.press(command)
            ]
        elif not referee.all_stopped:
            referee.press(stop)
        status = stack.station.status()
        if (
            stack.on_ground.running
            and stack.on_board.running
            and stack.payload.boot in status.other_boots
        ):
            stack.station.follow(stack.payload.boot)  # the base has heard a spare first
        referee.run(1)
        pumped |= any(stack.bench.pumps_on)
    referee.checks["pumps_left_on"] = int(any(stack.bench.pumps_on))
    stack.drain()
    stack.close()
    return referee, pumped


def outcome(seed: int, rig: str) -> Counter[str]:
    with tempfile.TemporaryDirectory() as name:
        folder, results = Path(name), FlightResults(Settings())
        scenario = random_scenario(seed, folder, rig)
        try:
            referee, pumped = fly(scenario, results)
            samples_json(results.samples())
        except Exception as error:
            print(f"seed {seed}: {scenario.faults}\n{traceback.format_exc()}", file=sys.stderr)
            return Counter(
                ["flights", "broken_rules" if type(error) is BrokenRuleError else "crashes"]
            )
        logged, base, mirror = (
            _records(folder / end) for end in ("payload", "base", "base-mirror")
        )
    tally = Counter(
        flights=1,
        faults=len(scenario.faults),
        flights_with_a_sample=pumped,
        records_logged=len(logged),
        missing_at_base=len(logged - base),
        missing_in_mirror=len(logged - mirror),
        lost_at_both_ends=max(referee.stack.records_made - len(logged | base), 0),
        **referee.checks,
    )
    if failed(tally):
        print(f"seed {seed}: {scenario.faults} {dict(tally)}", file=sys.stderr)
    return tally


def failed(tally: Counter[str]) -> bool:
    return any(
        tally[k]
        for k in (
            "crashes",
            "broken_rules",
            "pumps_left_on",
            "missing_at_base",
            "missing_in_mirror",
        )
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=500)
    parser.add_argument("--processes", type=int, default=None)
    parser.add_argument("--rig", choices=RIGS, default=next(iter(RIGS)))
    args, total = parser.parse_args(), Counter[str](crashes=0, broken_rules=0)
    with ProcessPoolExecutor(args.processes) as pool:
        for tally in pool.map(partial(outcome, rig=args.rig), range(args.flights)):
            total.update(tally)
    for name, count in total.items():
        print(f"{name.replace('_', ' ')}: {count:d}")
    return int(failed(total))


if __name__ == "__main__":
    sys.exit(main())
