"""Answers install.sh's questions about the rig file and the software. Standard library only."""

import csv
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

from smokehawk_shared.errors import InputError


def rig_facts(path: str, *further: str) -> list[object]:
    # Compiling these takes a Pi Zero seconds, and the other questions do not need them.
    from smokehawk_shared.rig.file import load_rig
    from smokehawk_shared.rig.schema import Rig
    from smokehawk_shared.rig.wiring import output_pins

    rig = load_rig(Path(path)) if path else Rig()
    if further:
        from smokehawk_basestation.rigs.sharing import check_apart

        files = [Path(name) for name in (path, *further)]
        check_apart(files, [load_rig(file) for file in files])
    pins = ":".join(",".join(map(str, group.values())) for group in output_pins(rig) if group)
    return [pins, rig.base.port, rig.base.host]


def requirements(role: str, extra: str) -> list[str]:
    """Those with a marker are the base's and the analysis', and no payload needs them."""
    text = (Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    wanted = [line for line in project["dependencies"] if role == "base" or "armv6l" not in line]
    return [*wanted, *project["optional-dependencies"][extra]]


def damage(environment: str) -> list[Path]:
    """A file of a virtual environment that is missing or cut short, if there is one."""
    sizes = defaultdict(set)  # two packages may each bring a file of one name
    essential = list(Path(environment).glob("pyvenv.cfg"))
    for package in Path(environment).glob("lib/*/site-packages/[!~]*.dist-info"):
        essential.append(record := package / "RECORD")
        text = record.read_text(errors="replace") if record.exists() else ""
        for row in csv.reader(text.splitlines()):
            if row and row[-1].isdigit():
                sizes[package.parent / row[0]].add(int(row[-1]))
    damaged = [file for file in essential if not _size(file)]
    damaged += [file for file, known in sizes.items() if _size(file) not in known]
    return damaged[:1]


def _size(file: Path) -> int | None:
    return file.stat().st_size if file.exists() else None


_QUESTIONS = {"rig": rig_facts, "requirements": requirements, "damage": damage}

if __name__ == "__main__":
    question, *words = sys.argv[1:]
    try:
        print(*_QUESTIONS[question](*words), sep="\n")
    except InputError as error:
        sys.exit(f"install.sh: {error}")
