"""Turns what a laboratory found on each filter and tube into concentrations in the air."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean, stdev

from smokehawk_analysis.balance import mass_ug_m3
from smokehawk_analysis.campaign.colocation.platforms import Platform
from smokehawk_analysis.campaign.lab.analytes import BULK, Basis, analyte_named
from smokehawk_analysis.campaign.lab.results import LabResult, Matches
from smokehawk_analysis.campaign.options import Options
from smokehawk_analysis.campaign.sample import LabValue, Sample
from smokehawk_analysis.campaign.sheets.media import Drawn, drawn_through
from smokehawk_analysis.campaign.sheets.sample_rows import SheetRow
from smokehawk_analysis.grouping import Key, grouped
from smokehawk_analysis.published import Spread
from smokehawk_analysis.samples.pumped import with_type
from smokehawk_analysis.samples.quality import meaning
from smokehawk_analysis.settings import logged_science
from smokehawk_shared.lines import LINES

# The mass of organic matter in smoke per mass of its carbon: Goldstein et al. (2023), equation 3.4.
ORGANIC_MASS_PER_OC = 1.8
_WARNINGS = ("filter_volume_unknown", "tube_volume_unknown", "filter_area_assumed")


class Sampling:
    """One sample's filter and tube. A volume is the sheet's, else the log's, else --filter-flow."""

    def __init__(
        self, platform: Platform, row: SheetRow | None, sample: Sample | None, given: Options
    ) -> None:
        self.science, self.air_density = platform.science, platform.air_density
        self._media = sample.media if sample else {}
        self._whole_s = sample.result.duration_s if sample else row.duration_s if row else None
        area_cm2 = (row.area_cm2 if row else None) or given.filter_area_cm2
        self.area_cm2 = area_cm2 or self.science.filter_area_cm2
        self.area_assumed = not (area_cm2 or logged_science(platform.series))
        self._lines: dict[str, str] = {}  # by medium: the line that held it, else the first
        for name in (*(sample.result.collections if sample else ()), *LINES):
            self._lines.setdefault(LINES[name].medium, name)
        self.volumes_l: dict[str, float] = {}  # by line, at the results' volume basis
        for medium, name in self._lines.items():
            drawn, logged = row.drawn.get(name) if row else None, self._media.get(medium)
            if drawn is None and logged and logged.volume_l is not None:
                self.volumes_l[name] = logged.volume_l
                continue
            if drawn is None and medium == "filter":
                drawn = Drawn(flow_l_min=given.filter_flow_l_min)
            if litres := self.litres(drawn, medium):
                self.volumes_l[name] = litres

    def litres(self, drawn: Drawn | None, medium: str) -> float | None:
        if drawn is None:
            return self.volumes_l.get(self._lines[medium])
        logged, science = self._media.get(medium), self.science
        minutes = (logged.duration_s if logged else self._whole_s or 0) / 60
        litres = drawn.volume_l or (drawn.flow_l_min or 0) * minutes
        metered = science.result_litres
        return litres * (metered if drawn.standard else self.air_density or 1) or None


def _levels(pairs: Iterable[tuple[Key, float | None]]) -> dict[Key, Spread]:
    """The mean and sd of each key's values. One in which nothing was detected counts as 0."""
    groups = grouped((key, value or 0.0) for key, value in pairs)
    return {key: Spread(fmean(x), stdev(x) if len(x) > 1 else None) for key, x in groups.items()}


def _lab_values(
    results: Iterable[LabResult], sampling: Sampling, blanks: Mapping[tuple[str, Basis], Spread]
) -> dict[str, LabValue]:
    """One sample's results by species key, each less its blank."""
    replicates = grouped(((r.analyte.key, r.medium, r.unit.basis), r) for r in results)
    values: dict[str, LabValue] = {}
    # OC comes first, since a compound may be reported as a share of it.
    for key, medium, basis in sorted(replicates, key=lambda names: names[0] != "oc"):
        result = _averaged(replicates[key, medium, basis])
        blank = blanks.get((key, basis)) if result.blank is None else Spread(result.blank)
        value = _value(result, sampling, blank, values.get("oc"))
        if key not in values:
            values[key] = value
        elif values[key].medium != medium:
            values[f"{key}_{medium}"] = value
    if {"oc", "ec"} <= values.keys():
        values.pop("tc", None)
    return values


def _averaged(replicates: list[LabResult]) -> LabResult:
    """Several punches of one filter. Those in which nothing was detected count as 0."""
    if all(one.value is None for one in replicates):
        return replicates[0]
    return replace(replicates[0], value=fmean(one.value or 0.0 for one in replicates))


def _value(
    result: LabResult, sampling: Sampling, blank: Spread | None, oc: LabValue | None
) -> LabValue:
    key, limit = result.analyte.key, result.limit
    if limit is None and key in BULK[:3] and result.unit.basis == "area":
        limit = sampling.science.detection_limit_ug_cm2
    scale, flags = _ug_m3_per_unit(result, sampling, oc)
    if result.value is None or (limit is not None and result.value < limit):
        flags.append(f"{key}_below_detection_limit")
    value = LabValue(
        result.analyte,
        result.medium or "filter",
        result.unit.label,
        reported=result.value,
        blank=blank.mean if blank else None,
        detection_limit=limit,
        area_cm2=(result.area_cm2 or sampling.area_cm2) if result.unit.basis == "area" else None,
        flags=tuple(flags),
    )
    if result.value is None or scale is None:
        return value
    sd = math.hypot(result.sd or 0.0, (blank.sd or 0.0) if blank else 0.0)
    return replace(value, ug_m3=(result.value - (value.blank or 0)) * scale, sd_ug_m3=sd * scale)


def _ug_m3_per_unit(
    result: LabResult, sampling: Sampling, oc: LabValue | None
) -> tuple[float | None, list[str]]:
    """None, with the reason as a flag, where something that it takes is not known."""
    basis, species, medium = result.unit.basis, result.analyte.species, result.medium or "filter"
    if basis == "ppm":
        if not species.is_gas:
            return None, [f"{species.key}_molar_mass_unknown"]
        return mass_ug_m3(species, 1.0), []
    if basis == "oc":  # Goldstein et al. (2023), equation 5.1
        return (oc.ug_m3, []) if oc and oc.ug_m3 else (None, ["oc_missing"])
    if basis == "volume":
        density = sampling.air_density
        return (1 / density, []) if density else (1.0, ["standard_air_assumed"])
    # A volume on the result's own row is that of its medium, whatever the column is called.
    drawn = drawn_through(medium, result.drawn) or drawn_through("filter", result.drawn)
    litres = sampling.litres(drawn, medium)
    if not litres:
        return None, [f"{medium}_volume_unknown"]
    if basis == "sample":
        return 1000 / litres, []
    assumed = sampling.area_assumed and not result.area_cm2
    area_cm2 = result.area_cm2 or sampling.area_cm2
    return area_cm2 * 1000 / litres, ["filter_area_assumed"] * assumed


def with_lab_values(
    samples: Sequence[Sample], matches: Matches, options: Options, notes: list[str]
) -> list[Sample]:
    blanks = _levels(((b.analyte.key, b.unit.basis), b.value) for b in matches.blanks)
    measured: list[Sample] = []
    ambient: list[tuple[str, LabValue]] = []
    for index, sample in enumerate(samples):
        sampling = Sampling(sample.platform, sample.row, sample, options)
        results = matches.by_sample.get(index, [])
        values = _lab_values(results, sampling, blanks)
        result, flags = sample.result, []
        if sample.is_smoke and any(one.role == "ambient" for one in results):
            result = with_type(result, "ambient")
        if sampling.air_density is None and any(
            _uses_actual_volume(sample, v) for v in values.values()
        ):
            flags.append("standard_air_assumed")
        if (
            options.lab
            and not values
            and (index in matches.repeated or result.type in ("smoke", "ambient"))
        ):
            flags.append("lab_id_repeated" if index in matches.repeated else "no_lab_result")
        result = result.with_flags(flags + ["run_left_out"] * bool(values and sample.run_left_out))
        measured.append(replace(sample, result=result, lab=values, volumes_l=sampling.volumes_l))
        ambient += (
            values.items() if result.type == "ambient" and "drew_smoke" not in result.flags else ()
        )
    for row, lab_result in matches.ambient:
        sampling = Sampling(samples[0].platform, row, None, options)
        ambient += _lab_values([lab_result], sampling, blanks).items()
    levels = _ambient_levels(ambient, notes)
    notes += _blank_notes(matches, measured)
    raised = {flag for sample in measured for value in sample.lab.values() for flag in value.flags}
    notes += [meaning(flag) for flag in _WARNINGS if flag in raised]
    return [_with_pm25(_less_ambient(s, levels)) if s.is_smoke else s for s in measured]


def _uses_actual_volume(sample: Sample, value: LabValue) -> bool:
    """Whether a value rests on litres of the air as it was, rather than on standard ones."""
    drawn = drawn_through(value.medium, sample.row.drawn) if sample.row else None
    given = not drawn.standard if drawn else value.medium not in sample.media
    return given and value.ug_m3 is not None and value.unit != "ppm"


def _ambient_levels(ambient: list[tuple[str, LabValue]], notes: list[str]) -> dict[str, Spread]:
    found = _levels((k, v.ug_m3) for k, v in ambient if v.ug_m3 is not None or v.reported is None)
    if unused := sorted({key for key, _ in ambient} - found.keys()):
        notes.append(f"ambient {', '.join(unused)} not subtracted: those samples have no volume")
    if found:
        notes.append(f"subtracted the mean of the ambient samples from {_listed(list(found))}")
    return found


def _blank_notes(matches: Matches, samples: Sequence[Sample]) -> list[str]:
    values = [(key, value) for sample in samples for key, value in sample.lab.items()]
    if not values:
        return []
    if not matches.blanks and any(value.blank is not None for _, value in values):
        return ["subtracted the blank that stands beside each result"]
    if not matches.blanks:
        return ["the laboratory sheets have no field or filter blank, so none is subtracted"]
    names = _listed(list(dict.fromkeys(repr(blank.id) for blank in matches.blanks)))
    bare = list(dict.fromkeys(key for key, value in values if value.blank is None))
    lacking = f"; they have no {_listed(bare)} in the samples' unit" if bare else ""
    return [f"subtracted the mean of the blanks {names}{lacking}"]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")


def _less_ambient(sample: Sample, levels: Mapping[str, Spread]) -> Sample:
    lab = {}
    for key, value in sample.lab.items():
        if value.ug_m3 is not None and (ambient := levels.get(key)):
            sd_ug_m3 = math.hypot(value.sd_ug_m3, ambient.sd or 0.0)
            value = replace(value, ug_m3=value.ug_m3 - ambient.mean, sd_ug_m3=sd_ug_m3)
            value = replace(value, ambient_ug_m3=ambient.mean)
        if value.ug_m3 is not None and value.ug_m3 <= 0:
            value = replace(value, ug_m3=None, flags=(*value.flags, f"{key}_not_above_blank"))
        lab[key] = value
    return replace(sample, lab=lab)


def _with_pm25(sample: Sample) -> Sample:
    """A weighed mass is PM2.5. The estimate from OC and EC stands beside it, or in for it."""
    oc, ec = sample.lab.get("oc"), sample.lab.get("ec")
    method = "gravimetric" if "pm25" in sample.lab else "oc_ec" if oc else None
    if oc is None:
        return replace(sample, pm25_method=method)
    key = "pm25" if method == "oc_ec" else "pm25_oc_ec"
    soot = ec.ug_m3 if ec and ec.ug_m3 else 0.0
    estimate = LabValue(
        analyte_named("1.8 × OC + EC", key),
        "filter",
        "",
        ug_m3=None if oc.ug_m3 is None else ORGANIC_MASS_PER_OC * oc.ug_m3 + soot,
        sd_ug_m3=math.hypot(ORGANIC_MASS_PER_OC * oc.sd_ug_m3, ec.sd_ug_m3 if ec else 0.0),
        flags=() if ec else ("pm25_without_ec",),
    )
    return replace(sample, lab={**sample.lab, key: estimate}, pm25_method=method)
