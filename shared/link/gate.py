"""The payload's door for commands.

A command acts only if its signature holds, its counter is above every earlier one's, and it is
fresh. One that has already been answered gets the same answer again, and does not act.
"""

from collections.abc import Callable

from shared.command import Command, Refusal
from shared.link.command_codec import decode_command
from shared.link.signing import COMMAND_LIFE_S, COUNTS_PER_MS, DONE, Result, SignedCommand, Signer
from shared.link.wire import MalformedError

_REMEMBERED = 64

Execute = Callable[[Command, int], Refusal | None]  # the second argument is time_ms


class CommandGate:
    def __init__(self, signer: Signer, execute: Execute) -> None:
        self.wrongly_signed = 0
        self._signer = signer
        self._execute = execute
        self._last_counter = -1
        self._answered: dict[SignedCommand, Result] = {}

    def admit(self, command: SignedCommand, now_ms: int) -> Result:
        if not self._signer.command_is_authentic(command):
            self.wrongly_signed += 1
            # Signed over no command, so that a forger cannot get a refusal of a real one.
            return self._signer.result(
                SignedCommand(command.counter, b"", b""), Refusal.WRONG_KEY, now_ms
            )
        if result := self._answered.get(command):
            return result
        if command.counter <= self._last_counter:
            return self._signer.result(command, Refusal.SUPERSEDED, now_ms)
        self._last_counter = command.counter
        result = self._signer.result(command, self._act(command, now_ms) or DONE, now_ms)
        self._answered[command] = result
        if len(self._answered) > _REMEMBERED:
            del self._answered[next(iter(self._answered))]
        return result

    def _act(self, command: SignedCommand, now_ms: int) -> Refusal | None:
        if now_ms - command.counter // COUNTS_PER_MS > COMMAND_LIFE_S * 1000:
            return Refusal.TOO_LATE
        try:
            decoded = decode_command(command.body)
        except MalformedError:
            return Refusal.UNSUPPORTED
        return self._execute(decoded, now_ms)
