"""`smokehawk analyze` on a million-row table, against a bare pandas script on the same file.

Both run as whole processes, in turn, and the best of several runs counts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

BARE_SCRIPT = (
    "import sys, pandas; table = pandas.read_csv(sys.argv[1]); "
    "print(table['CO2_ppm'].sum(), table['CO_ppm'].sum())"
)
TRUE_MCE = 0.92
SHAPES = {"11 columns": None, "3 columns": ["DateTime_cdt", "CO2_ppm", "CO_ppm"]}


def write_table(path: Path, rows: int, columns: list[str] | None) -> None:
    """A drone's table at 1 Hz: clean air, and a plume every ten minutes."""
    random = np.random.default_rng(1)
    seconds = np.arange(rows)
    excess_ppm = 400 * np.exp(-(((seconds % 600 - 300) / 40) ** 2))
    co_ppm = excess_ppm * (1 - TRUE_MCE) / TRUE_MCE
    table = {
        "DateTime_cdt": (np.datetime64("2024-04-08T12:00:00") + seconds).astype(str),
        "Latitude": 39.1 + random.normal(0, 1e-3, rows),
        "Longitude": -96.6 + random.normal(0, 1e-3, rows),
        "Alt_MSL_ft": random.normal(1200, 20, rows),
        "Alt_AGL_m": random.normal(30, 5, rows),
        "CO2_ppm": 410 + excess_ppm + random.normal(0, 1, rows),
        "CO_ppm": 0.1 + co_ppm + random.normal(0, 0.05, rows),
        "PM2.5_mg.m3": co_ppm / 8 + random.normal(0.005, 0.001, rows),
        "deltaCO2_mg.m3": 1.8 * excess_ppm + random.normal(0, 1.8, rows),
        "deltaCO_mg.m3": 1.15 * co_ppm + random.normal(0, 0.06, rows),
        "Carbon_mg.m3": 0.53 * excess_ppm + random.normal(0, 0.5, rows),
    }
    pd.DataFrame(table, columns=columns).round(7).to_csv(path, index=False)


def measure(*arguments: str) -> tuple[float, float, str]:
    """CPU seconds, peak megabytes and output of one Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout is not None
        output = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
        run.returncode = os.waitstatus_to_exitcode(status)
    if run.returncode:
        sys.exit(f"{' '.join(arguments)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, output


def compare(path: Path, repeats: int) -> tuple[float, float, float, float]:
    """The bare script's seconds, then analyze's seconds, megabytes and MCE."""
    bare, ours = [], []
    for _ in range(repeats):
        bare.append(measure("-c", BARE_SCRIPT, str(path)))
        ours.append(measure("-m", "smokehawk", "analyze", str(path), "--json"))
    seconds, megabytes, output = min(ours)
    return min(bare)[0], seconds, megabytes, json.loads(output)["samples"][0]["mce"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 300_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print("| Table | Rows | File, MB | pandas, s | analyze, s | Ratio | Peak, MB | MCE |")
    print("|---|---|---|---|---|---|---|---|")
    # A child's peak memory starts from its parent's, so the tables are written in another one.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        path = Path(folder, "table.csv")
        for shape, columns in SHAPES.items():
            for rows in args.rows:
                writer.submit(write_table, path, rows, columns).result()
                bare_s, ours_s, megabytes, mce = compare(path, args.repeats)
                print(
                    f"| {shape} | {rows:,} | {path.stat().st_size / 1e6:.0f} | {bare_s:.2f} "
                    f"| {ours_s:.2f} | {ours_s / bare_s:.2f} | {megabytes:.0f} | {mce:.4f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
