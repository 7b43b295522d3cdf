"""The `ground` preset: its six samples against the truth, through a link that loses a fifth."""

import argparse
import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from smokehawk.commands.options.simulation import burn_scenario
from smokehawk_analysis.settings import Settings
from smokehawk_basestation.results import FlightResults
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.radio.channel import Conditions
from smokehawk_simulator.scenario import fly

DURATION_S, LOSS = 1800, 0.2
SPECIES = ("co", "no", "nox", "bc", "brc")
MCE_TARGET = 0.005


def errors_of(seed: int) -> tuple[list[dict[str, float]], int]:
    """Each sample's error of MCE and relative errors of EFs, and the records not delivered."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, _ = burn_scenario(Path(folder), seed, DURATION_S, "ground")
        results = FlightResults(Settings())
        stack = fly(replace(scenario, conditions=Conditions(loss=LOSS)), results.add)
    errors = []
    for sample in results.samples():
        truth = Burn(seed, DURATION_S).truth(sample.start_s, sample.end_s)
        assert truth is not None
        efs = {key: sample.ef_g_per_kg[key] or math.inf for key in SPECIES}
        errors.append(
            {"mce": (sample.mce or math.inf) - truth.mce}
            | {key: ef / truth.ef_g_per_kg[key] - 1 for key, ef in efs.items()}
        )
    return errors, stack.records_made - results.record_count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    runs = [errors_of(seed) for seed in range(1, parser.parse_args().seeds + 1)]
    samples, lacking = [one for errors, _ in runs for one in errors], sum(n for _, n in runs)
    print(f"{len(samples)} samples; {lacking} records missing at the base")
    for key in ("mce", *SPECIES):
        errors = sorted(abs(sample[key]) for sample in samples)
        print(f"{key:4} median error {errors[len(errors) // 2]:.4f}, largest {errors[-1]:.4f}")
    missed = sum(abs(sample["mce"]) > MCE_TARGET for sample in samples)
    print(f"{missed} MCEs are over {MCE_TARGET} from the truth")
    return int(bool(missed or lacking))


if __name__ == "__main__":
    sys.exit(main())
