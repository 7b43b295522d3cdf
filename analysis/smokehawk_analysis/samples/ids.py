"""Keeps sample IDs apart when there are several flights."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from smokehawk_analysis.samples.result import SampleResult


def with_unique_ids(
    results: Sequence[SampleResult], numbered: bool = True, sheets: Mapping[str, str] | None = None
) -> list[SampleResult]:
    """An ID that repeats gets its flight's name in front.

    So does a mere number, if the samples were `numbered` afresh in each of several flights.
    A source that is in `sheets` goes by the name of its worksheet.
    """
    counts = Counter(result.id for result in results)
    several = numbered and len({result.source for result in results}) > 1
    # Two payloads may draw one boot ID, which then names neither flight.
    boots = Counter({result.source: result.boot for result in results}.values())
    taken: set[str] = set()
    renamed = []
    for result in results:
        name = result.id
        typed = any(part.id == name for part in result.collections.values())
        if counts[name] > 1 or (several and not typed):
            file_stem = (sheets or {}).get(result.source) or re.sub(
                r"\.\w{1,4}$", "", result.source
            )
            own_boot = result.boot is not None and boots[result.boot] == 1
            name = f"{result.boot if own_boot else file_stem}-{name}"
        stem, copy = name, 1
        while name in taken:
            copy += 1
            name = f"{stem}.{copy}"
        taken.add(name)
        renamed.append(replace(result, id=name))
    return renamed
