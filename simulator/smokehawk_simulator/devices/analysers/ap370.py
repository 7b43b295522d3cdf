"""The voltage output of a Horiba AP-370. No manual was found, so every figure here is a guess."""

from smokehawk_shared.instruments.analysers.daq import GasAnalyser
from smokehawk_simulator.devices.inlet import Inlet, SensorLag

# The study found CO 2 s ahead of CO2. The delays are those of a few metres of quarter-inch line.
_RESPONSES = {
    "co2": SensorLag(t90_s=35.0, delay_s=2.0),
    "co": SensorLag(t90_s=33.0, delay_s=1.0),
    "no": SensorLag(t90_s=55.0, delay_s=3.0),
    "nox": SensorLag(t90_s=55.0, delay_s=3.0),
}
_NOISE_PPM = {"co2": 0.5, "co": 0.03, "no": 0.0005, "nox": 0.0005}
_DRIFTS = {"co2": (6.0, 1.03), "co": (-1.26, 0.96), "no": (0.004, 1.05), "nox": (0.006, 1.04)}
_LOWEST_SHARE = -0.05  # of its range; its output stops here, and at full scale


class Ap370Output:
    def __init__(self, gas: str, settings: GasAnalyser, inlet: Inlet) -> None:
        self._gas, self._settings = gas, settings
        self._ppm = inlet.sensed(f"{gas}_ppm", _RESPONSES[gas])
        self._noise = inlet.noise(f"{gas} analyser")
        self._zero_ppm, self._gain = 0.0, 1.0
        self._connected = True

    def inject(self, fault: str) -> None:
        if fault == "calibration-drift":
            self._zero_ppm, self._gain = _DRIFTS[self._gas]
        elif fault == f"daq-{self._gas}-unplugged":
            self._connected = False

    def volts(self, time_s: float) -> float:
        """An input that nothing drives rests at 0 V."""
        settings, ppm = self._settings, self._ppm(time_s)
        if ppm is None or not self._connected:
            return 0.0
        ppm = ppm * self._gain + self._zero_ppm + self._noise(_NOISE_PPM[self._gas])
        share = min(max(ppm / (settings.full_scale_ppm or 1), _LOWEST_SHARE), 1.0)
        return settings.zero_v + share * ((settings.full_scale_v or 0) - settings.zero_v)
