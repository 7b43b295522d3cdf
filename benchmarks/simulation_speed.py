"""How much faster than real time `smokehawk simulate` flies, as a whole process."""

import statistics
import subprocess
import sys
import tempfile
import time

FLIGHT_S = 1200
LEAST_RATIO = 100


def main() -> int:
    times_s = []
    for seed in range(5):
        with tempfile.TemporaryDirectory() as folder:
            options = ["--out", folder, "--duration", str(FLIGHT_S), "--seed", str(seed)]
            start_s = time.perf_counter()
            command = [sys.executable, "-m", "smokehawk", "simulate", *options]
            subprocess.run(command, check=True, capture_output=True)
            times_s.append(time.perf_counter() - start_s)
    median_s = statistics.median(times_s)
    print(f"{FLIGHT_S} s of flight in {median_s:.1f} s (slowest {max(times_s):.1f} s)")
    print(f"{FLIGHT_S / median_s:.0f} × real time; the target is {LEAST_RATIO}")
    return int(FLIGHT_S / median_s < LEAST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
