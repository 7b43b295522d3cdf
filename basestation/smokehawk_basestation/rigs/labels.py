"""What the operator knows each rig by."""

from collections.abc import Sequence
from dataclasses import dataclass

from smokehawk_shared.rig.schema import Rig


@dataclass(frozen=True)
class RigLabel:
    payload: int
    name: str
    platform: str


def rig_labels(rigs: Sequence[Rig]) -> list[RigLabel]:
    """Rigs that would have one name each get their payload ID after it."""
    names = [rig.payload.name.strip() or rig.payload.platform.capitalize() for rig in rigs]
    folded = [name.casefold() for name in names]
    return [
        RigLabel(
            rig.payload.id,
            name if folded.count(name.casefold()) == 1 else f"{name} {rig.payload.id}",
            rig.payload.platform,
        )
        for rig, name in zip(rigs, names, strict=True)
    ]
