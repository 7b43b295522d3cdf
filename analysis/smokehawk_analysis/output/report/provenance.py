"""Where a report's figures came from: files, calibrations and software."""

import hashlib
import platform
from collections import Counter, defaultdict
from importlib.metadata import version

from smokehawk_analysis.calibration.in_force import (
    FLOW_SENSORS,
    calibrations_of,
    is_emulated,
    logged_rig,
    sensor_table,
)
from smokehawk_analysis.campaign.run import Campaign
from smokehawk_analysis.output.report.views import View
from smokehawk_analysis.progress import progress_bar
from smokehawk_analysis.species import species_name
from smokehawk_shared.version import VERSION

_MEASURING = ("co2", "bc", "pumps", "adc1", "adc2", "adc3")


def simulated_inputs(campaign: Campaign) -> list[str]:
    """Logs of a rig with emulated sensors, and files whose names say that they are simulated."""
    logs = [
        series.name
        for series in campaign.series
        if any(
            sensor_table(logged_rig(series).get("rig"), name).get("mode") == "sim"
            for name in _MEASURING
        )
    ]
    return logs + [path.name for path in campaign.inputs if "simulated" in path.name.lower()]


def calibrations(campaign: Campaign) -> list[View]:
    """Each calibration once, with the sources that it was in force for."""
    sources: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for series in campaign.series:
        rig = logged_rig(series).get("rig")
        for sensor, found in calibrations_of(series).items():
            name = FLOW_SENSORS.get(sensor) or species_name(sensor)
            text = f"(reading − {round(found.zero, 4):g}) × {round(found.span, 4):g}"
            if sensitivity := sensor_table(rig, sensor).get("sensitivity_mv_per_ppm"):
                text += f", at {sensitivity} mV/ppm"
            text += f"; then {_line(*found.line, 'that')}" if found.line else ""
            checked = " and ".join(found.dates) or "never" + ": emulated" * is_emulated(rig, sensor)
            checked += "" if found.drift is None else f"; span {100 * found.drift:+.1f} %"
            sources[name, text, checked].append(series.name)
        if series.part:
            options = campaign.options.reading.for_part(series.part)
            for key, (slope, offset) in options.calibrations.items():
                if any(name.startswith(f"{key}_") for name in series.columns):
                    text = _line(slope, offset, "reading")
                    sources[key.upper(), text, "not stated"].append(series.name)
    logs = [series.name for series in campaign.series if series.is_flight_log]
    rows = [
        [*row, "all logs" if names == logs else "; ".join(names)] for row, names in sources.items()
    ]
    return [View(["Sensor", "Calibration", "Checked", "Used for"], rows, 4)] if rows else []


def _line(slope: float, offset: float, of: str) -> str:
    return f"{slope} × {of} {'−' if offset < 0 else '+'} {abs(offset)}"


def checksums(campaign: Campaign) -> list[tuple[str, str, str]]:
    """Each input's name, size and SHA-256. Its folder is named only to tell namesakes apart."""
    names = Counter(path.name for path in campaign.inputs)
    rows = []
    for path in progress_bar("Checksums", names.total(), " files", campaign.inputs):
        name = path.name if names[path.name] == 1 else f"{path.parent.name}/{path.name}"
        if path.is_file():
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
                rows.append((name, f"{file.tell():,}", digest))
        else:
            rows.append((name, "-", "read from a pipe"))
    return rows


def versions(campaign: Campaign) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pandas"))
    text = f"Analysed by Smokehawk {VERSION}, on Python {platform.python_version()}, {libraries}."
    logged = sorted({str(v) for s in campaign.series if (v := logged_rig(s).get("software"))})
    if logged:
        text += f" Logs were written by Smokehawk {' and '.join(logged)}."
    serials = [
        f"{series.details['serial']} ({series.name})"
        for series in campaign.series
        if series.details.get("serial")
    ]
    return text + (f" Instrument serial numbers: {', '.join(serials)}." if serials else "")
