"""What can be measured in smoke: each species' key, column, molar mass and carbon."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

CARBON_G_MOL = 12.011
_ATOMIC_G_MOL = {
    "C": CARBON_G_MOL, "H": 1.008, "N": 14.007, "O": 15.999, "S": 32.06, "F": 18.998,
    "Cl": 35.45, "Br": 79.904, "I": 126.904,
}  # fmt: skip
_ATOM = re.compile(r"(Cl|Br|[CHNOSFI])([1-9]\d{0,2})?")

NOX_BASIS = "NO"  # whose molar mass it is counted with, by convention
_GAS_FORMULAS = (
    "CO2", "CO", "CH4", "NO", "NO2", "N2O", "NH3", "HCN", "HONO", "HNCO", "CH3CN", "SO2", "HCl",
    "H2", "C2H2", "C2H4", "C2H6", "C3H6", "C3H8", "C5H8", "C6H6", "C7H8", "C4H4O", "CH3OH", "HCHO",
    "CH2O", "HCOOH", "CH3CHO", "CH3COOH",
)  # fmt: skip
_NAMED_GASES = {
    "nox": NOX_BASIS,
    "methane": "CH4", "ethane": "C2H6", "ethene": "C2H4", "ethyne": "C2H2", "propane": "C3H8",
    "propene": "C3H6", "isoprene": "C5H8", "benzene": "C6H6", "toluene": "C7H8", "xylene": "C8H10",
    "styrene": "C8H8", "naphthalene": "C10H8", "methanol": "CH4O", "formaldehyde": "CH2O",
    "acetaldehyde": "C2H4O", "acrolein": "C3H4O", "acetone": "C3H6O", "acetonitrile": "C2H3N",
    "furan": "C4H4O", "furfural": "C5H4O2", "phenol": "C6H6O", "guaiacol": "C7H8O2",
    "ammonia": "NH3",
}  # fmt: skip
_ALL_CARBON_PARTICLES = ("bc", "ec", "oc")
PARTICLES = (*_ALL_CARBON_PARTICLES, "brc", "pm1", "pm25", "pm4", "pm10")
_NAMES = {"pm25": "PM2.5", "brc": "BrC", "nox": "NOx", "hcl": "HCl", "bc_abcd": "BC (ABCD)"}
_LONGEST_FORMULA = 4
_BAND = re.compile(r"bc_(\d{3})(?:_ug_m3)?")


@dataclass(frozen=True)
class Species:
    """A gas, measured in ppm, or a particle, measured in µg/m³ and without a molar mass."""

    key: str
    molar_mass_g_mol: float | None = None
    carbon_share: float = 0.0  # of its mass
    nitrogen_share: float = 0.0

    @property
    def is_gas(self) -> bool:
        return self.molar_mass_g_mol is not None

    @property
    def column(self) -> str:
        return f"{self.key}_ppm" if self.is_gas else f"{self.key}_ug_m3"


def gas(key: str, formula: str) -> Species:
    """A gas from its formula, such as C5H4O2. Raises ValueError for anything else."""
    if not formula or _ATOM.sub("", formula):
        raise ValueError(f"{formula!r} is not a chemical formula such as C5H4O2")
    atoms: Counter[str] = Counter()
    for element, count in _ATOM.findall(formula):
        atoms[element] += int(count or 1)
    total = sum(_ATOMIC_G_MOL[element] * count for element, count in atoms.items())
    return Species(
        key, total, atoms["C"] * CARBON_G_MOL / total, atoms["N"] * _ATOMIC_G_MOL["N"] / total
    )


def particle(key: str) -> Species:
    return Species(key, carbon_share=float(key in _ALL_CARBON_PARTICLES))


GASES = {
    key: gas(key, formula)
    for key, formula in ({f.lower(): f for f in _GAS_FORMULAS} | _NAMED_GASES).items()
}
CO2, CO = GASES["co2"], GASES["co"]
BC, BRC = particle("bc"), particle("brc")
ABCD_BESIDE_AE33 = particle("bc_abcd")


def species_name(key: str) -> str:
    is_formula = len(key) <= _LONGEST_FORMULA or any(map(str.isdigit, key))
    return _NAMES.get(key, key.upper() if is_formula else key)


def species_of_column(column: str) -> Species | None:
    """What a `<key>_ppm` or `<key>_ug_m3` column holds. None for unknown gases and the rest."""
    if column.endswith("_ppm"):
        return GASES.get(column.removesuffix("_ppm"))
    return particle(column.removesuffix("_ug_m3")) if column.endswith("_ug_m3") else None


def species_key(column: str) -> str:
    return column.removesuffix("_ppm").removesuffix("_ug_m3")


def wavelength_nm(name: str) -> int | None:
    """That of an aethalometer's column or key, such as `bc_370`."""
    match = _BAND.fullmatch(name)
    return int(match[1]) if match else None


def by_wavelength(names: Iterable[str]) -> dict[int, str]:
    return {nm: name for name in names if (nm := wavelength_nm(name))}
