"""The payload's half of the link. It leads: the base speaks only just after one of its frames.

In each second it sends, in this order and while time and the duty limit allow:
1. the newest record;
2. the results of commands that have just arrived;
3. the newest record again, if the base was asked to answer and did not;
4. whatever the base lacks.
While exchanges fail it asks for an answer to every frame, and otherwise to every fourth.
"""

from collections import deque
from dataclasses import replace

from smokehawk_shared.link.backfill import Archive, Backfill
from smokehawk_shared.link.commands.gate import CommandGate, Execute
from smokehawk_shared.link.commands.signing import Result, Signer
from smokehawk_shared.link.downlink import Downlink, Status, Turn, encode_downlink
from smokehawk_shared.link.events import TEXT_LIMIT
from smokehawk_shared.link.frame import FROM_BASE, SERIALS, pack_frame, unpack_frame
from smokehawk_shared.link.plan import COMMANDS_PER_REPLY, COPIES, DutyBudget, LinkPlan
from smokehawk_shared.link.uplink import Uplink, decode_uplink
from smokehawk_shared.link.wire import FrameError
from smokehawk_shared.radio.lora import LARGEST_PACKET
from smokehawk_shared.record import Record

_CLEAN_AFTER_EXCHANGES = 20
_ASK_EVERY = 4
_STATUS_EVERY = 30
_RESULTS_FOR_S = 3.0
_SECTIONS_FOR_S = 10.0  # after an answer; an older base that takes over could not read them
_RETRY_FOR_S = 300.0  # of silence, after which there is probably no base to hear it
_BACKFILL_EXTRA_BYTES = 48  # over a live frame's size, so that any one record fits
# Airtime that each kind of frame must leave in the budget, so that live frames never want.
_BACKFILL_RESERVE_S = 0.2
_RETRY_RESERVE_S = 0.5
# Two payloads that retry and backfill at will stay in each other's way, second after second. So
# for this long after hearing another, one does so only in every other second, in short frames.
_SHARING_FOR_SECONDS = 20


class PayloadEnd:
    """Times are seconds since the boot began."""

    def __init__(
        self, payload: int, boot: int, key: bytes, plan: LinkPlan, archive: Archive, act: Execute
    ) -> None:
        self.gate = CommandGate(Signer(key, payload, boot), act)
        self.heard_s: float | None = None
        self.listening = False  # whether the base may answer the last frame
        self._payload, self._boot, self._plan = payload, boot, plan
        self._archive, self._backfill = archive, Backfill(archive)
        self._sections_until_s = -1.0
        self._budget = DutyBudget(plan.duty, 0.0)
        self._serial = self._seconds = self._count = self._confirmed = 0
        self._newest: deque[Record] = deque(maxlen=2)
        self._copies_due = 0
        self._retry_due = self._unanswered = self._results_due = False
        self._sharing_until_second = 0
        self._good_exchanges = 0
        self._results: tuple[Result, ...] = ()
        self._results_until_s = 0.0
        self._status: Status | None = None
        self._status_due_from: int | None = None  # the count at which it changed or was asked for

    def begin_second(self, record: Record | None, status: Status) -> None:
        """`record` is None once sampling has ended; the link goes on, so that it can drain."""
        if self._status is None or status.epoch != self._status.epoch:
            self._status_due_from = self._count
        elif self._plan.repeat and self._seconds % _ASK_EVERY == 0:
            self._status_due_from = None  # nobody will confirm it
        self._status = status
        self._seconds += 1
        if record is None:
            self._newest.clear()
        else:
            self._newest.append(record)
            self._count = record.seq + 1
        self._copies_due = COPIES if self._plan.repeat else 1
        self._retry_due = not self._plan.repeat

    def next_frame(self, now_s: float, until_s: float) -> bytes | None:
        """What to send now. All but the live frame end in good time before `until_s`."""
        if self._unanswered:
            self._unanswered, self._good_exchanges = False, 0
        if now_s > self._results_until_s:
            self._results = ()
        spare_s = until_s - now_s - self._plan.margin_s
        message = self._live(now_s) if self._copies_due else self._extra(now_s, spare_s)
        if message is None:
            return None
        data = pack_frame(encode_downlink(message))
        if not self._budget.spend(self._plan.modem.airtime_s(len(data)), now_s):
            return None
        self._serial = (self._serial + 1) % SERIALS
        self._unanswered = message.turn is Turn.ASKING
        self.listening = message.turn is not Turn.MORE_COPIES
        return data

    def hear(self, data: bytes, now_s: float) -> bool:
        """Whether this was the base's answer."""
        try:
            frame = unpack_frame(data)
            ours = (frame.payload, frame.boot) == (self._payload, self._boot)
            if not (ours or frame.control & FROM_BASE):
                self._sharing_until_second = self._seconds + _SHARING_FOR_SECONDS
            if not (ours and frame.control & FROM_BASE):
                return False
            reply = decode_uplink(frame)
        except FrameError:
            return False
        self._obey(reply, now_s)
        return True

    def _obey(self, reply: Uplink, now_s: float) -> None:
        self.heard_s = now_s
        self._unanswered = False
        lost_just_now = any(s.boot == self._boot and s.stop >= reply.seen - 2 for s in reply.wants)
        self._good_exchanges = 0 if lost_just_now else self._good_exchanges + 1
        self._confirmed = reply.seen
        self._retry_due &= reply.seen != self._count
        if reply.send_status:
            self._status_due_from = self._count - 1
        elif self._status_due_from is not None and reply.seen > self._status_due_from:
            self._status_due_from = None
        self._backfill.request(reply)
        self._sections_until_s = now_s + _SECTIONS_FOR_S if reply.takes_sections else -1.0
        results = [self.gate.admit(command, round(now_s * 1000)) for command in reply.commands]
        self._results = tuple(results[:COMMANDS_PER_REPLY])
        self._results_due = bool(results)
        self._results_until_s = now_s + _RESULTS_FOR_S

    def _live(self, now_s: float) -> Downlink:
        self._copies_due -= 1
        self._results_due = False
        records = list(self._newest)
        shaky = self._good_exchanges < _CLEAN_AFTER_EXCHANGES
        if self._plan.repeat:
            turn = Turn.MORE_COPIES if self._copies_due else Turn.LAST_COPY
        elif shaky or self._seconds % _ASK_EVERY == 0 or self._status_due_from is not None:
            turn = Turn.ASKING
        else:
            turn, self._retry_due = Turn.LISTENING, False
        unconfirmed = bool(records) and records[0].seq >= self._confirmed
        if self._plan.repeat or not (shaky and unconfirmed and self._affords(now_s)):
            del records[:-1]
        message = self._message(now_s, turn, tuple(records))
        if self._seconds % _STATUS_EVERY == 0:
            message = replace(message, status=self._status)
        if len(records) > 1 and len(pack_frame(encode_downlink(message))) > LARGEST_PACKET:
            message = replace(message, records=message.records[-1:])
        return message

    def _extra(self, now_s: float, spare_s: float) -> Downlink | None:
        modem = self._plan.modem
        if self._results_due and spare_s > 0:
            self._results_due = False
            return self._message(now_s, Turn.LAST_COPY if self._plan.repeat else Turn.ASKING)
        if self._sharing and self._seconds % 2:
            return None
        # A retry leaves no time for backfill, so heavy loss would keep a large gap open.
        in_place_of_retry = self._retry_due and self._backfill.far_behind
        if in_place_of_retry and (message := self._backfill_frame(now_s, spare_s)):
            return message
        if self._retry_due and spare_s > modem.airtime_s(self._plan.live_bytes):
            self._retry_due = False
            if now_s - (self.heard_s or 0.0) < _RETRY_FOR_S and self._affords(now_s):
                return self._message(now_s, Turn.ASKING, tuple(self._newest)[-1:])
        return self._backfill_frame(now_s, spare_s) if self._backfill.busy else None

    def _backfill_frame(self, now_s: float, spare_s: float) -> Downlink | None:
        """Under a duty limit it saves up for a full frame, which wastes least on overhead."""
        modem = self._plan.modem
        size, least = modem.largest_within(spare_s), self._plan.live_bytes + _BACKFILL_EXTRA_BYTES
        if self._sharing:
            size = min(size, least)
        needed_s = modem.airtime_s(size) + _BACKFILL_RESERVE_S
        if size < least or self._budget.available_s(now_s) < needed_s:
            return None
        return self._backfill.fill(self._message(now_s, Turn.ASKING), size)

    @property
    def _sharing(self) -> bool:
        return self._seconds < self._sharing_until_second

    def _affords(self, now_s: float) -> bool:
        return self._budget.available_s(now_s) > _RETRY_RESERVE_S

    def _message(self, now_s: float, turn: Turn, records: tuple[Record, ...] = ()) -> Downlink:
        announce = turn is Turn.ASKING and now_s <= self._sections_until_s
        events = self._archive.events(self._boot) if announce else None
        return Downlink(
            self._payload,
            self._boot,
            self._serial,
            turn,
            round(now_s * 1000),
            self._count,
            records,
            status=None if self._status_due_from is None else self._status,
            results=self._results,
            events_total=None if events is None else min(len(events), TEXT_LIMIT - 1),
        )
