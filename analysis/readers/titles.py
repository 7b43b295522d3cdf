"""Look-ups in a table's headings, and in the settings that an instrument writes above them."""

import re

from analysis.readers.grid import Grid


def columns_by_name(grid: Grid) -> dict[str, int]:
    """The first column of each name."""
    return {heading.name: at for at, heading in reversed(list(enumerate(grid.headings)))}


def title_value(grid: Grid, key: str) -> str:
    """From a line such as `Serial Number:,853` or `Device ID = AE51`; "" if there is none."""
    pattern = re.compile(rf'"?{re.escape(key)}[\s.:=,;"]+([^,;\t"]*)', re.IGNORECASE)
    matches = (pattern.match(line.strip()) for line in grid.title)
    return next((match[1].strip() for match in matches if match), "")
