"""The event stream. A viewer is sent the newest state and the rows it lacks, never a backlog."""

import asyncio
import contextlib
import json
import math
import socket
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from aiohttp import web
from numpy.typing import NDArray

from smokehawk_analysis.series import Floats
from smokehawk_basestation.web.guards import (
    LARGEST_REQUEST_BYTES,
    RefusedError,
    is_loopback,
    peer_of,
)

LIVE_ROWS = 7200
MOST_VIEWERS = 32  # on the network, and as many again on loopback
MOST_VIEWERS_OF_A_PEER = 8
STALLED_S = 20.0
# A large kernel buffer would hold minutes of old states for a viewer on weak Wi-Fi.
_SEND_BUFFER_BYTES = 32_768


@dataclass(frozen=True)
class History:
    """Immutable, so viewers read it while the next is built.

    A viewer remembers one revision number instead of holding a queue, so a slow one costs nothing.
    """

    boot: int | None = None
    revision: int = 0
    began: int = 0  # the revision at which this flight's rows replaced another's
    columns: Mapping[str, Floats] = field(default_factory=lambda: {"time_s": np.empty(0)})
    changed_at: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))

    def updated(self, boot: int | None, columns: Mapping[str, Floats]) -> "History":
        """Rows are identified by `time_s`, which rises."""
        revision = self.revision + 1
        columns = {name: values[-LIVE_ROWS:].copy() for name, values in columns.items()}
        time_s, old_s = columns["time_s"], self.columns["time_s"]
        changed_at = np.full(len(time_s), revision)
        if boot != self.boot or columns.keys() != self.columns.keys():
            return History(boot, revision, revision, columns, changed_at)
        if len(old_s):
            at = np.searchsorted(old_s, time_s).clip(max=len(old_s) - 1)
            same = np.ones(len(time_s), bool)
            for name, values in columns.items():
                old = self.columns[name][at]
                same &= (old == values) | (np.isnan(old) & np.isnan(values))
            changed_at[same] = self.changed_at[at[same]]
        return History(boot, revision, self.began, columns, changed_at)

    def since(self, revision: int) -> dict[str, Any] | None:
        """What a viewer who has seen `revision` lacks. Start from -1."""
        reset = revision < self.began
        wanted = self.changed_at > revision
        if not reset and not wanted.any():
            return None
        rows = {name: values[wanted] for name, values in self.columns.items()}
        return {"boot": self.boot, "reset": reset, "columns": columns_json(rows)}


def columns_json(columns: Mapping[str, Floats]) -> dict[str, list[float | None]]:
    return {
        name: np.where(np.isfinite(values), values, np.array(None)).tolist()
        for name, values in columns.items()
    }


def to_json(data: Any) -> str:
    try:
        return json.dumps(data, separators=(",", ":"), allow_nan=False)
    except ValueError:
        return json.dumps(_finite(data), separators=(",", ":"))


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


Send = Callable[[list[tuple[str, str]]], Awaitable[None]]  # takes events: a name, and JSON


class Stream:
    """Scripts read it as server-sent events. The page uses a WebSocket, since a browser has only
    six plain connections to a server, and Stop must never wait for one."""

    def __init__(self, about: dict[str, Any]) -> None:
        self.state_json = ""  # until the first is made
        self.about = about
        self._history = History()
        self._viewers: dict[asyncio.Event, str] = {}

    def publish(self, state_json: str, history: History) -> None:
        self.state_json, self._history = state_json, history
        for news in self._viewers:
            news.set()

    async def serve(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})

        async def send(events: list[tuple[str, str]]) -> None:
            text = "".join(f"event: {name}\ndata: {data}\n\n" for name, data in events)
            await response.write(text.encode())

        with self._viewer(request) as news:
            await response.prepare(request)
            await response.write(b"retry: 1000\n")
            await self._follow(request, send, news)
        return response

    async def serve_socket(self, request: web.Request) -> web.StreamResponse:
        response = web.WebSocketResponse(compress=False, max_msg_size=LARGEST_REQUEST_BYTES)

        async def send(events: list[tuple[str, str]]) -> None:
            for name, data in events:
                await response.send_str(f'["{name}",{data}]')

        with self._viewer(request) as news:
            await response.prepare(request)
            following = asyncio.create_task(self._follow(request, send, news))
            try:
                async for _ in response:  # a viewer says nothing but goodbye
                    pass
            finally:
                following.cancel()
        return response

    @contextlib.contextmanager
    def _viewer(self, request: web.Request) -> Iterator[asyncio.Event]:
        self._check_room(peer_of(request))
        news = asyncio.Event()
        self._viewers[news] = peer_of(request)
        try:
            with contextlib.suppress(ConnectionError):
                yield news
        finally:
            del self._viewers[news]

    async def _follow(self, request: web.Request, send: Send, news: asyncio.Event) -> None:
        """Runs until the viewer has gone, or has stopped reading."""
        if connection := request.get_extra_info("socket"):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        told, seen, with_rows = None, -1, request.query.get("rows") != "none"
        with contextlib.suppress(ConnectionError, TimeoutError):
            while True:
                news.clear()
                events = [] if told == self.about else [("about", to_json(self.about))]
                told = self.about
                rows = self._history.since(seen) if with_rows else None
                seen = self._history.revision
                events += [("rows", to_json(rows))] if rows else []
                events += [("state", self.state_json)] if self.state_json else []
                async with asyncio.timeout(STALLED_S):
                    await send(events)
                await news.wait()
        if request.transport:
            request.transport.abort()

    def _check_room(self, peer: str) -> None:
        """Viewers on the network cannot take the places of those at the base itself."""
        local = is_loopback(peer)
        alike = Counter(other for other in self._viewers.values() if is_loopback(other) == local)
        if alike.total() >= MOST_VIEWERS or (not local and alike[peer] >= MOST_VIEWERS_OF_A_PEER):
            raise RefusedError(429, "too many viewers: close another tab")
