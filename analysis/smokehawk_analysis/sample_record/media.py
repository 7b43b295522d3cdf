"""Gathers runs into filters and tubes, and those into samples, over a rig's day.

An ID names one filter, or one tube. A sample holds at most one of each medium: those that were
pumped together. A filter or tube that was used with several others stays with the first.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from smokehawk_analysis.grouping import grouped
from smokehawk_analysis.sample_record.runs import Run, id_key, periods_of
from smokehawk_shared.lines import LINES


@dataclass(frozen=True)
class Loading:
    """The runs of one filter or tube on one line in one flight."""

    runs: tuple[Run, ...]
    ties: tuple[Hashable, ...]  # shared with what belongs in the same sample, the strongest first

    @property
    def name(self) -> tuple[str, str] | None:
        return _name(self.runs[0])

    @property
    def is_sampling(self) -> bool:
        return any(run.is_sampling for run in self.runs)


class HasLoading(Protocol):
    @property
    def loading(self) -> Loading: ...


Part = TypeVar("Part", bound=HasLoading)


def loadings_of(runs: Sequence[Run]) -> list[Loading]:
    """Of one flight, in order of time and line."""
    order = list(LINES)
    tied: list[tuple[Run, tuple[Hashable, ...]]] = []
    for number, period in enumerate(periods_of(run for run in runs if run.is_sampling)):
        period.sort(key=lambda run: order.index(run.line))
        names = [name for run in period if (name := _name(run))]
        typed = [(run.source, "typed", run.typed_s) for run in period if _was_named(run, runs)]
        ties = (*names[:1], *typed[:1], _holder(period[0]) or (period[0].source, "period", number))
        tied += [
            (run, (("sheet", id_key(run.sample_id)),) if run.sample_id else ties) for run in period
        ]
    tied += [_flow_test(test, tied) for test in runs if test.flow_test]
    unpumped = sorted((r for r in runs if not r.duration_s), key=lambda r: order.index(r.line))
    tied += [(run, (_holder(run) or (run.source, "entered", run.at_ms),)) for run in unpumped]
    groups = grouped(
        ((run.line, _name(run) or ties[0]), (run, ties)) for run, ties in tied if run.id or ties
    )
    return [
        Loading(
            tuple(sorted((run for run, _ in own), key=lambda run: run.span)),
            tuple(dict.fromkeys(tie for _, ties in own for tie in ties)),
        )
        for own in groups.values()
    ]


def _name(run: Run) -> tuple[str, str] | None:
    return (run.medium, id_key(run.id)) if run.id else None


def _holder(run: Run) -> Hashable:
    """What a sequential sampler's filter and tube have in common, through pauses and restarts."""
    return ("channel", run.channel, run.loading) if run.channel else None


def _was_named(run: Run, runs: Sequence[Run]) -> bool:
    """Whether any ID was sent for what was on board with it."""
    return run.typed_s is not None and any(o.typed_id for o in runs if o.typed_s == run.typed_s)


def _flow_test(
    test: Run, tied: Sequence[tuple[Run, tuple[Hashable, ...]]]
) -> tuple[Run, tuple[Hashable, ...]]:
    """Its air went through the filter of the line's next run, unless the IDs say otherwise."""
    for run, ties in tied:
        if (run.line, _holder(run)) == (test.line, _holder(test)) and run.start_s > test.start_s:
            if test.typed_id in ("", run.typed_id):
                return replace(test, id=run.id, blank=run.blank, details={}), ties
            break
    return test, (_holder(test) or (test.source, "typed", test.typed_s),) if test.id else ()


def gathered(parts: Sequence[Part]) -> list[dict[str, list[Part]]]:
    """The samples of one rig's day, each with its parts by medium. `parts` are in order.

    What was only flow-tested or entered comes last, so that it decides nothing for the rest.
    """
    samples: list[dict[str, list[Part]]] = []
    homes: dict[Hashable, dict[str, list[Part]]] = {}  # by name
    tied: dict[Hashable, dict[str, list[Part]]] = {}
    for part in sorted(parts, key=lambda part: not part.loading.is_sampling):
        loading, medium = part.loading, part.loading.runs[0].medium
        beside = (found for tie in loading.ties if (found := homes.get(tie) or tied.get(tie)))
        sample = homes.get(loading.name) or next(beside, None)
        if sample is None or not _has_room(sample, loading):
            samples.append(sample := {})
        sample.setdefault(medium, []).append(part)
        if loading.name:
            homes[loading.name] = sample
        # What follows goes with the newest filter that it is tied to.
        tied |= {tie: sample for tie in loading.ties if next(iter(sample)) == medium}
    places = {id(part): place for place, part in enumerate(parts)}
    return [
        {medium: sorted(own, key=lambda part: places[id(part)]) for medium, own in sample.items()}
        for sample in samples
    ]


def _has_room(sample: dict[str, list[Part]], loading: Loading) -> bool:
    """Without IDs, what one line drew beside one filter is taken to be one tube."""
    run = loading.runs[0]
    if not (held := sample.get(run.medium)):
        return True
    first = held[0].loading
    return first.name == loading.name and (bool(run.id) or first.runs[0].line == run.line)
