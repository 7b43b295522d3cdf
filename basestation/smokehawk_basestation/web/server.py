"""The dashboard's web server, on a thread of its own."""

import asyncio
import contextlib
import errno
import logging
import socket
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future

from aiohttp import web
from aiohttp.http import HttpProcessingError

from smokehawk_analysis.settings import Settings
from smokehawk_basestation.rigs.labels import rig_labels
from smokehawk_basestation.station import Station
from smokehawk_basestation.web.days import Days
from smokehawk_basestation.web.flight_list import FlightList
from smokehawk_basestation.web.guards import LARGEST_REQUEST_BYTES, Guards, add_headers
from smokehawk_basestation.web.presenter import Presenter
from smokehawk_basestation.web.routes import errors_as_json, is_stop, route_table
from smokehawk_shared.errors import InputError

_EVERY_ADDRESS = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}
_LONGEST_STOP_S = 10.0
_FIRST_STATE_WITHIN_S = 10.0

# aiohttp logs a malformed request with its bytes, and those may hold the operator's token.
_log = logging.getLogger(__name__)
_log.addFilter(lambda line: not isinstance((line.exc_info or (0, 0))[1], HttpProcessingError))


class Dashboard:
    """`station` is the first rig's, whose token counts. `others` each come with a `simulated`."""

    def __init__(
        self,
        station: Station,
        settings: Settings,
        *,
        host: str,
        port: int,
        simulated: bool = False,
        others: Sequence[tuple[Station, bool]] = (),
    ) -> None:
        self._token, self._host, self._port = station.rig.base.operator_token, host, port
        stations = [(station, simulated), *others]
        rigs = dict(zip(rig_labels([one.rig for one, _ in stations]), stations, strict=True))
        days = Days({r: FlightList(s.rig, s.log_folders, settings) for r, (s, _) in rigs.items()})
        self._presenters = [Presenter(s, settings, sim, r, days) for r, (s, sim) in rigs.items()]
        self._stopping = asyncio.Event()
        self._running: tuple[threading.Thread, asyncio.AbstractEventLoop] | None = None

    def start(self) -> str:
        """Returns the page's address, once it answers."""
        listener = _listen(self._host, self._port)
        ready: Future[asyncio.AbstractEventLoop] = Future()
        thread = threading.Thread(
            target=self._run, args=(listener, ready), name="dashboard", daemon=True
        )
        thread.start()
        self._running = thread, ready.result()
        host = _EVERY_ADDRESS.get(self._host, self._host)
        return f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"

    def stop(self) -> None:
        if self._running:
            (thread, loop), self._running = self._running, None
            loop.call_soon_threadsafe(self._stopping.set)
            thread.join(_LONGEST_STOP_S)
        for presenter in self._presenters:
            presenter.close()

    def _run(self, listener: socket.socket, ready: Future[asyncio.AbstractEventLoop]) -> None:
        try:
            with listener:
                asyncio.run(self._serve(listener, ready))
        except Exception as error:
            if ready.done():
                raise
            ready.set_exception(error)

    async def _serve(
        self, listener: socket.socket, ready: Future[asyncio.AbstractEventLoop]
    ) -> None:
        runner = web.AppRunner(
            self._application(),
            access_log=None,
            logger=_log,
            handler_cancellation=True,
            keepalive_timeout=60,
            shutdown_timeout=0.05,
        )
        await runner.setup()
        chores = [c for one in self._presenters for c in (one.run(), one.flight_list.keep_up())]
        tasks = [asyncio.create_task(chore) for chore in chores]
        with contextlib.suppress(TimeoutError):  # a rig that has no state keeps no other waiting
            async with asyncio.timeout(_FIRST_STATE_WITHIN_S):
                for presenter in self._presenters:
                    await presenter.has_state.wait()
        await web.SockSite(runner, listener).start()
        ready.set_result(asyncio.get_running_loop())
        await self._stopping.wait()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await runner.cleanup()

    def _application(self) -> web.Application:
        guards = Guards(self._token, self._host, is_stop)
        app = web.Application(
            middlewares=[errors_as_json, guards.middleware()], client_max_size=LARGEST_REQUEST_BYTES
        )
        app.on_response_prepare.append(add_headers)
        app.add_routes(route_table(self._presenters))
        return app


def _listen(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        if sys.platform != "win32":  # there it would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except (OSError, UnicodeError, TypeError) as error:
        listener.close()
        busy = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "the port is in use; stop the other program or choose another port"
        raise InputError(
            f"the dashboard cannot listen on {host}, port {port}: {cause if busy else error}"
        ) from None
    return listener
