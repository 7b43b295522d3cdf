"""Passes packets between a USB serial port and an SX1276, and keeps the chip working."""

import struct

import adafruit_rfm9x
import bridge_wire as wire

_CHECK_EVERY_MS = 1000
# A receiver can go deaf with every register right, so silence also earns a reset.
_DEAF_AFTER_MS = 10_000
_LONGEST_SEND_MS = 5000  # within the board's watchdog
_OP_MODE = 0x01
# Frequency, power and modem settings. A chip that has browned out has lost them.
_SETTING_REGISTERS = (0x06, 0x07, 0x08, 0x09, 0x1D, 0x1E, 0x26)
_CHIP_ERRORS = (RuntimeError, OSError)


class Bridge:
    """Silent on the air until the laptop has sent its settings. `now_ms` never steps or wraps."""

    def __init__(self, usb, spi, chip_select, reset, now_ms):
        self._usb, self._wiring, self._now_ms = usb, (spi, chip_select, reset), now_ms
        self._decoder = wire.Decoder()
        self._modem = self._chip = self._registers = None
        self._resets = self._crc_errors = 0
        self._checked_ms = self._heard_ms = now_ms()

    def step(self):
        try:
            if self._chip and self._chip.rx_done():
                self._forward()
            if self._usb.in_waiting:
                for message in self._decoder.feed(self._usb.read(self._usb.in_waiting)):
                    self._obey(*message)
            if self._modem and self._now_ms() - self._checked_ms >= _CHECK_EVERY_MS:
                self._check()
        except _CHIP_ERRORS:
            self._lose_chip()

    def _obey(self, version, kind, body):
        if version != wire.VERSION:
            self._report()  # its envelope tells the laptop which version this is
        elif kind == wire.CONFIGURE and len(body) == struct.calcsize(wire.MODEM):
            modem = struct.unpack(wire.MODEM, body)
            if modem != self._modem:
                self._modem = modem
                self._start_chip()
            self._report()
        elif kind == wire.SEND and 5 <= len(body) - struct.calcsize(wire.SEND_HEAD) <= 255:
            ticket, limit_ms = struct.unpack_from(wire.SEND_HEAD, body)
            sent = self._transmit(body[struct.calcsize(wire.SEND_HEAD) :], limit_ms)
            self._write(wire.SENT, struct.pack(wire.OUTCOME, ticket, sent))

    def _transmit(self, data, limit_ms):
        if self._modem and not self._is_sound():  # or it could go out on the default, 434 MHz
            self._restart_chip()
        if not self._chip:
            return False
        self._chip.xmit_timeout = min(limit_ms, _LONGEST_SEND_MS) / 1000
        # The driver's four header bytes are simply the first four of the frame.
        sent = self._chip.send(
            data[4:],
            keep_listening=True,
            destination=data[0],
            node=data[1],
            identifier=data[2],
            flags=data[3],
        )
        if not sent:
            self._restart_chip()
        return sent

    def _forward(self):
        if not self._is_sound():  # a loose data line reads as an endless run of packets
            self._lose_chip()
            return
        chip = self._chip
        packet = chip.receive(timeout=0, with_header=True)
        self._crc_errors += chip.crc_error_count
        chip.crc_error_count = 0
        if packet:
            self._heard_ms = self._now_ms()
            signal = struct.pack(wire.SIGNAL, int(chip.last_rssi), int(chip.last_snr * 4))
            self._write(wire.PACKET, signal + bytes(packet))

    def _check(self):
        self._checked_ms = self._now_ms()
        if not self._is_sound():
            self._restart_chip()
        elif self._checked_ms - self._heard_ms >= _DEAF_AFTER_MS:
            self._start_chip()  # not counted: the payload is most likely just switched off

    def _is_sound(self):
        return self._chip is not None and self._read_registers(self._chip) == self._registers

    def _lose_chip(self):
        self._resets += self._chip is not None
        self._chip = None

    def _restart_chip(self):
        self._lose_chip()
        self._start_chip()

    def _start_chip(self):
        frequency_hz, spreading_factor, bandwidth_hz, power_dbm, low_data_rate = self._modem
        self._chip, self._heard_ms = None, self._now_ms()
        try:
            chip = adafruit_rfm9x.RFM9x(*self._wiring, frequency_hz / 1e6, agc=True)
            chip.signal_bandwidth = bandwidth_hz
            chip.spreading_factor = spreading_factor
            chip.low_datarate_optimize = low_data_rate
            chip.tx_power = power_dbm + 3  # the driver's figure is 3 dB above the output
            chip.listen()
        except _CHIP_ERRORS:
            return
        self._chip, self._registers = chip, self._read_registers(chip)

    @staticmethod
    def _read_registers(chip):
        mode = chip._read_u8(_OP_MODE) | 1  # on its way to receiving (5) the chip passes 4
        return [mode] + [chip._read_u8(address) for address in _SETTING_REGISTERS]

    def _report(self):
        counts = min(self._resets, 0xFFFF), min(self._crc_errors, 0xFFFF)
        self._write(wire.STATUS, struct.pack(wire.HEALTH, self._chip is not None, *counts))
        self._resets = self._crc_errors = 0

    def _write(self, kind, body):
        if self._usb.connected:  # a packet kept for a later listener would pass for a fresh one
            self._usb.write(wire.encode(kind, body))
