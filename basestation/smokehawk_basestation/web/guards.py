"""Who may look, who may command, and how often."""

import hmac
import ipaddress
import re
import socket
import time
from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

LARGEST_REQUEST_BYTES = 8192
_REMEMBERED_PEERS = 256
_READS = ("GET", "HEAD")
_PAGE = re.compile(r"/(rigs/[0-9]+/?)?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-cache",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class RefusedError(Exception):
    """Ends a request with an HTTP status and a sentence for the operator."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Allowance:
    """A token bucket for each peer, so that one viewer cannot use up the operator's share."""

    def __init__(
        self, per_s: float, burst: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._per_s, self._burst, self._clock = per_s, burst, clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def left(self, peer: str) -> float:
        tokens, then_s = self._buckets.get(peer, (self._burst, self._clock()))
        return min(self._burst, tokens + (self._clock() - then_s) * self._per_s)

    def take(self, peer: str) -> bool:
        tokens = self.left(peer)
        self._buckets.pop(peer, None)
        self._buckets[peer] = (tokens - 1 if tokens >= 1 else tokens, self._clock())
        if len(self._buckets) > _REMEMBERED_PEERS:
            del self._buckets[next(iter(self._buckets))]
        return tokens >= 1


def peer_of(request: web.Request) -> str:
    return request.remote or ""


def is_loopback(text: str) -> bool:
    address = _address(text)
    return address is not None and address.is_loopback


class Guards:
    def __init__(
        self,
        operator_token: str,
        listen_host: str,
        is_exempt: Callable[[web.Request], Awaitable[bool]],
    ) -> None:
        """`is_exempt` says which requests pass even when their sender has made too many."""
        self._is_exempt = is_exempt
        self._token = operator_token.encode()
        name = socket.gethostname().lower()
        short = name.partition(".")[0]
        self._names = {"localhost", name, short, f"{short}.local", listen_host.lower()}
        self._reads = Allowance(per_s=30, burst=300)
        self._writes = Allowance(per_s=5, burst=30)
        self._guesses = Allowance(per_s=0.1, burst=5)

    def middleware(self) -> Middleware:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check_host(request)
            _check_site(request)
            reading = request.method in _READS
            allowed = (self._reads if reading else self._writes).take(peer_of(request))
            if not (allowed or await self._is_exempt(request)):
                raise RefusedError(429, "too many requests: wait a moment")
            if not reading:
                self._check_operator(request)
                if request.content_type != "application/json":
                    raise RefusedError(415, "send the request as application/json")
            return await handler(request)

        return guard

    def _check_host(self, request: web.Request) -> None:
        """A hostile site can point its own name at this machine, but cannot hide that name."""
        host = request.headers.get("Host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        own = request.get_extra_info("sockname", ("",))[0]
        reached_here = _address(name) is not None and _address(name) == _address(own)
        if not (name.removesuffix(".") in self._names or is_loopback(name) or reached_here):
            raise RefusedError(403, "open the dashboard by this computer's own address or name")

    def _check_operator(self, request: web.Request) -> None:
        peer = peer_of(request)
        if is_loopback(peer):
            return
        if not self._token:
            raise RefusedError(403, "commands over a network need operator_token in the rig file")
        if self._guesses.left(peer) < 1:
            raise RefusedError(429, "too many wrong tokens: wait ten seconds")
        offered = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if not offered:
            raise RefusedError(401, "this needs the operator's token")
        if not hmac.compare_digest(offered.encode(errors="surrogateescape"), self._token):
            self._guesses.take(peer)
            raise RefusedError(401, "that is not the operator's token")


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _check_site(request: web.Request) -> None:
    """Another site may link to the page, and do nothing else."""
    headers = request.headers
    if request.method in _READS and _PAGE.fullmatch(request.path) and "Origin" not in headers:
        return
    own = f"http://{headers.get('Host')}".lower()
    if headers.get("Origin", own).lower() != own or headers.get("Sec-Fetch-Site", "none") not in (
        "same-origin",
        "none",
    ):
        raise RefusedError(403, "requests from other sites are refused")


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address
