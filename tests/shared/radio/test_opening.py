import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from smokehawk_shared.clock import SystemClock
from smokehawk_shared.radio import opening, rfm9x
from smokehawk_shared.radio.interface import RadioHealth
from smokehawk_shared.radio.lora import Modem
from smokehawk_shared.radio.opening import RadioWiring, open_radio
from smokehawk_simulator.clock import VirtualClock
from smokehawk_simulator.radio.channel import Conditions, RadioChannel
from smokehawk_simulator.radio.sx1276 import Sx1276

MODEM = Modem(915, 9, 500_000, 17)


def test_a_pin_that_cannot_be_claimed_opens_nothing_twice(monkeypatch):
    opened = []

    def claim(pin):
        if pin == "reset":
            raise OSError(16, "Device or resource busy")
        opened.append(pin)

    pins = SimpleNamespace(SCK=0, MOSI=0, MISO=0, D7="select", D25="reset")
    monkeypatch.setitem(sys.modules, "microcontroller", SimpleNamespace(pin=pins))
    monkeypatch.setitem(sys.modules, "busio", SimpleNamespace(SPI=lambda *a, **k: claim("spi")))
    monkeypatch.setitem(sys.modules, "digitalio", SimpleNamespace(DigitalInOut=claim))
    clock = VirtualClock()
    radio = open_radio(RadioWiring(), MODEM, clock)
    for _ in range(20):
        clock.sleep(1.1)
        assert not radio.send(b"hello")
    assert opened == ["spi", "select"]
    assert "busy" in radio.health().fault


def test_a_driver_that_cannot_load_is_a_fault_and_no_crash(monkeypatch):
    monkeypatch.setitem(sys.modules, rfm9x.__name__, None)
    radio = open_radio(RadioWiring(), MODEM, VirtualClock())
    assert (radio.send(b"hello"), radio.receive()) == (False, None)
    assert "cannot load" in radio.health().fault


def test_two_radios_on_the_header_are_never_selected_together(monkeypatch):
    """As in Blinka, a pin that is made an output goes low on the way."""
    clock, selected, together = SystemClock(), set(), []
    channel = RadioChannel(Conditions(), 1, False)
    chips = {7: Sx1276("base", channel, clock, 0), 8: Sx1276("payload", channel, clock, 0)}

    class Select:
        def __init__(self, pin):
            self.pin = pin

        def switch_to_output(self, value):
            self.value = False
            self.value = value

        def _drive(self, high):
            selected.discard(self.pin) if high else selected.add(self.pin)
            together.append(len(selected) > 1)
            chips[self.pin].pins.chip_select.value = high
            clock.sleep(1e-4)

        value = property(fset=_drive)

    def transfer(sent, received):
        for pin in list(selected):
            chips[pin].write_readinto(sent, received)

    bus = SimpleNamespace(try_lock=bool, configure=dict, write_readinto=transfer)
    pins = {
        "D7": Select(7),
        "D8": Select(8),
        "D25": chips[7].pins.reset,
        "D24": chips[8].pins.reset,
    }
    header = SimpleNamespace(SCK=0, MOSI=0, MISO=0, **pins)
    monkeypatch.setitem(sys.modules, "microcontroller", SimpleNamespace(pin=header))
    monkeypatch.setitem(sys.modules, "busio", SimpleNamespace(SPI=lambda *a, **k: bus))
    monkeypatch.setitem(sys.modules, "digitalio", SimpleNamespace(DigitalInOut=lambda pin: pin))

    def poll(wiring):
        radio = open_radio(wiring, MODEM, clock)
        for _ in range(100):
            radio.receive()
        return radio

    with ThreadPoolExecutor(2) as threads:
        radios = list(threads.map(poll, [RadioWiring("real", 7, 25), RadioWiring("real", 8, 24)]))
    assert len(together) > 400
    assert not any(together)
    assert [radio.health() for radio in radios] == [RadioHealth()] * 2

    with opening._SPI_BUS:  # as by a radio that hangs in a transfer
        monkeypatch.setattr(rfm9x, "_BUS_WITHIN_S", 0.01)
        radios[0].receive()
        assert "SPI bus" in radios[0].health().fault
