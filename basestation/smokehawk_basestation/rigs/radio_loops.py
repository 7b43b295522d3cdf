"""Steps each station in a thread of its own, so that none waits for another's radio."""

import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence

from smokehawk_basestation.station import POLL_S, Station
from smokehawk_shared.radio.interface import Packet, Radio, RadioHealth

WATCH_EVERY_S = 0.1
# Counted in looks, so that a laptop's sleep is not taken for a hang.
HANGS_AFTER_LOOKS = 50
# A reply waits for the interpreter at each register access while another rig's estimator runs. At
# Python's usual 5 ms it would miss the payload's window.
_SWITCH_INTERVAL_S = 0.001
_REST_AFTER_ERROR_S = 0.1
_LONGEST_CLOSE_S = 12.0
_HANGS = "The base's radio hangs: nothing is heard or sent. Replug it, or restart the base."
_FAILS = "The base's radio loop fails: data and commands may be lost. Restart the base."


class LateRadio:
    """Opens its radio when it is first used, in the loop's thread, since opening may hang too."""

    def __init__(self, open_radio: Callable[[], Radio]) -> None:
        self._open_radio = open_radio
        self._radio: Radio | None = None

    def send(self, data: bytes) -> bool:
        return self._opened().send(data)

    def receive(self) -> Packet | None:
        return self._opened().receive()

    def health(self) -> RadioHealth:
        return self._radio.health() if self._radio else RadioHealth()

    def close(self) -> None:
        if self._radio:
            self._radio.close()

    def _opened(self) -> Radio:
        self._radio = self._radio or self._open_radio()
        return self._radio


class _Loop:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.error: Exception | None = None  # the last, until it has stayed away for a while
        self.thread = threading.Thread(target=self._run, name="radio", daemon=True)
        self.stopping = False
        self._looks_since_step = self._looks_since_error = 0

    def look(self) -> str | None:
        """What is wrong with it, in words."""
        self._looks_since_step += 1
        self._looks_since_error += 1
        if self._looks_since_step > HANGS_AFTER_LOOKS:
            return _HANGS
        if self._looks_since_error > HANGS_AFTER_LOOKS:
            self.error = None
        return _FAILS if self.error else None

    def _run(self) -> None:
        while not self.stopping:
            try:
                self.station.step()
            except Exception as error:
                self._looks_since_error, self.error = 0, self.error or error
                time.sleep(_REST_AFTER_ERROR_S)
            self._looks_since_step = 0
            time.sleep(POLL_S)
        self.station.close()


class RadioLoops:
    """`say` is given a station and the words for each new fault of its loop."""

    def __init__(self, stations: Sequence[Station], say: Callable[[Station, str], None]) -> None:
        self._loops, self._say = [_Loop(station) for station in stations], say

    def start(self) -> None:
        if len(self._loops) > 1:
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
        for loop in self._loops:
            loop.thread.start()

    def watch(self) -> None:
        """Call every `WATCH_EVERY_S`. A loop that raises tries again, with an alarm.

        Once no rig works the error is raised here, so that the service manager starts afresh.
        """
        faults = [loop.look() for loop in self._loops]
        for loop, fault in zip(self._loops, faults, strict=True):
            if loop.error and all(faults):
                raise loop.error
            if fault and fault != loop.station.loop_fault:
                cause = traceback.format_exception(loop.error) if loop.error else []
                self._say(loop.station, "\n".join([fault, "".join(cause)]).rstrip())
            loop.station.loop_fault = fault

    def close(self) -> None:
        """Closes the stations. One that hangs is left behind: its log has been written anyway."""
        for loop in self._loops:
            loop.stopping = True
            if loop.thread.ident is None:
                loop.station.close()
        deadline_s = time.monotonic() + _LONGEST_CLOSE_S
        for loop in self._loops:
            if loop.thread.is_alive() and loop.station.loop_fault != _HANGS:
                loop.thread.join(max(deadline_s - time.monotonic(), 0))
