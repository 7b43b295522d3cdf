"""Every zero and span that has been measured, in a CSV file beside the rig file."""

import csv
import io
import math
import os
from dataclasses import astuple, dataclass, fields
from datetime import UTC, datetime
from pathlib import Path

from smokehawk_shared.errors import InputError
from smokehawk_shared.rig.file import decode_rig

_TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


@dataclass(frozen=True, slots=True)
class Finding:
    time_utc: datetime
    sensor: str
    step: str  # "zero" or "span"
    unit: str
    reference: float
    as_found: float  # what the sensor read, with the calibration then in force
    result: float  # the zero or the span that makes it read true
    applied: bool

    @property
    def is_own_zero(self) -> bool:
        """An SBA-5 zeroes itself in ambient air, so its result is a step that it has taken."""
        return (self.sensor, self.step) == ("co2", "zero") and self.reference != 0


_COLUMNS = [field.name for field in fields(Finding)]


def history_path(rig_file: Path) -> Path:
    return rig_file.with_name(f"{rig_file.stem}.calibrations.csv")


def read_history(path: Path) -> list[Finding]:
    if not path.exists():
        return []
    findings = []
    try:
        rows = csv.reader(io.StringIO(decode_rig(path.read_bytes()), newline=""))
        for row in rows:
            if any(row) and row != _COLUMNS:
                findings.append(_finding(row))
    except (ValueError, csv.Error):
        raise InputError(
            f"{path}: line {len(findings) + 2} is not as `smokehawk calibrate` wrote it "
            f"({','.join(_COLUMNS)}); mend it, or move the file away"
        ) from None
    return findings


def append_finding(path: Path, finding: Finding) -> None:
    with path.open("a+b") as file:
        size = file.tell()
        file.seek(max(size - 1, 0))
        if not size:
            file.write(",".join(_COLUMNS).encode() + b"\n")
        elif file.read(1) != b"\n":
            file.write(b"\n")
        time, *middle, applied = astuple(finding)
        cells = [f"{time:{_TIME_FORMAT}}", *map(str, middle), "yes" if applied else "no"]
        file.write(",".join(cells).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def drift_words(finding: Finding, earlier: list[Finding]) -> str:
    """How far the sensor has moved since the same step was last measured."""
    same = [old for old in earlier if (old.sensor, old.step) == (finding.sensor, finding.step)]
    if not same:
        return "first check"
    last = same[-1]
    if finding.step == "span":
        change = f"sensitivity {(last.result / finding.result - 1) * 100:+.1f} %"
    elif finding.is_own_zero:
        change = f"{finding.result:+.1f} {finding.unit}"
    else:
        change = f"{finding.result - last.result:+.4f} {finding.unit}"
    days = (finding.time_utc - last.time_utc).total_seconds() / 86400
    when = f"{max(days, 0):.1f} days" if days > -1 else "in the future: is the clock right?"
    return f"drift: {change} since {last.time_utc:%Y-%m-%d} ({when})"


def _finding(row: list[str]) -> Finding:
    time, sensor, step, unit, *numbers, applied = row
    reference, as_found, result = map(float, numbers)
    if (
        step not in ("zero", "span")
        or not math.isfinite(result)
        or (step == "span" and result <= 0)
    ):
        raise ValueError(row)
    when = datetime.strptime(time, _TIME_FORMAT).replace(tzinfo=UTC)
    return Finding(when, sensor, step, unit, reference, as_found, result, applied == "yes")
