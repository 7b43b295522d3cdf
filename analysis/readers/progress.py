"""A progress bar on stderr, shown only on a terminal and only once the work has proved long."""

from typing import NoReturn

from tqdm import tqdm

_DELAY_S = 1.0


def progress_bar(label: str, total: int | None, unit: str) -> "tqdm[NoReturn]":
    return tqdm(
        desc=label,
        total=total,
        unit=unit,
        unit_scale=True,
        delay=_DELAY_S,
        leave=False,
        disable=None,
    )
