"""The whole rig file, and the checks that span its tables."""

from dataclasses import dataclass

from shared.rig.ends import BaseSettings, LinkSettings, PayloadSettings, SimSettings
from shared.rig.ends_checks import check_ends
from shared.rig.fields import setting
from shared.rig.science import ScienceSettings

RIG_VERSION = 1


@dataclass(frozen=True)
class Rig:
    version: int = setting(RIG_VERSION, "The format of this file.", within=(1, RIG_VERSION))
    payload: PayloadSettings = setting(PayloadSettings(), "The computer under the drone.")
    base: BaseSettings = setting(BaseSettings(), "The computer on the ground.")
    link: LinkSettings = setting(LinkSettings(), "The radio link. Both ends must agree.")
    science: ScienceSettings = setting(ScienceSettings(), "What the results assume.")
    sim: SimSettings = setting(SimSettings(), 'For devices whose mode is "sim".')


def check_rig(rig: Rig) -> None:
    check_ends(rig.payload, rig.base, rig.link)
