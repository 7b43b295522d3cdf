"""The payload benchmark's baseline: a plain loop on the stock Adafruit and pyserial calls.

It is given the lighter job: it never listens for commands, calibrates nothing and syncs no file.
"""

import glob
import json
import struct
import sys
import time
import zlib
from itertools import count
from pathlib import Path

import adafruit_rfm9x
import serial
from adafruit_ads1x15.ads1115 import ADS1115
from adafruit_ads1x15.analog_in import AnalogIn

from smokehawk_shared.clock import SystemClock
from smokehawk_shared.rig.file import load_rig
from smokehawk_shared.rig.wiring import link_plan, wires
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.bench import Bench
from smokehawk_simulator.radio.loopback import LoopbackAir
from smokehawk_simulator.radio.sx1276 import Sx1276


def main(rig_file: Path) -> None:
    rig, clock = load_rig(rig_file), SystemClock()
    bus = Bench(rig, Burn(rig.sim.seed, 86400), clock, rig.sim.seed).bus
    chips = {number: ADS1115(bus, address=adc.address) for number, adc in rig.adcs.items()}
    inputs = [AnalogIn(chips[wire.adc], wire.channel) for wire in wires(rig).values()]
    analyser = serial.Serial(glob.glob(rig.devices["co2"].port)[0], 19200, timeout=0.2)
    abcd = serial.Serial(glob.glob(rig.devices["bc"].port)[0], rig.devices["bc"].baud, timeout=0.2)
    analyser.write(b"!")

    modem = link_plan(rig).modem
    air = LoopbackAir("payload", rig.sim.air_port, clock)
    # The emulator sleeps through the time of an access, which a Pi spends working. That would turn
    # the stock driver's busy wait into rest.
    pins = Sx1276("payload", air, clock, access_s=0).pins
    radio = adafruit_rfm9x.RFM9x(pins.spi, pins.chip_select, pins.reset, modem.frequency_mhz)
    radio.signal_bandwidth, radio.spreading_factor = modem.bandwidth_hz, modem.spreading_factor

    folder = Path(rig.payload.log_dir)
    folder.mkdir(parents=True)
    with (folder / "plain.jsonl").open("w", buffering=1) as log:
        start_s = time.monotonic()
        for seq in count():
            analyser.write(b"M")
            volts = [channel.voltage for channel in inputs]
            co2, bc = (port.readline().decode() for port in (analyser, abcd))
            print(json.dumps({"seq": seq, "volts": volts, "co2": co2, "bc": bc}), file=log)
            message = struct.pack("<I11f", seq, *volts, _field(co2, None, 3), _field(bc, ",", 4))
            for _ in range(3):
                radio.send(message + struct.pack("<I", zlib.crc32(message)))
            clock.sleep(start_s + seq + 1 - time.monotonic())


def _field(line: str, separator: str | None, index: int) -> float:
    try:
        return float(line.split(separator)[index])
    except (IndexError, ValueError):
        return float("nan")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
