"""The two daemons as processes, seen only from outside: logs, pins, HTTP and notifications."""

import contextlib
import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from smokehawk_shared.log.reading import read_logs
from smokehawk_shared.rig.writing import rig_text

PATIENCE_S = 90  # only a failing test waits this long


def wait_for(what, condition, patience_s=PATIENCE_S, every_s=0.1):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"waited {patience_s} s for {what}")
        time.sleep(every_s)
    return result


class Daemon:
    def __init__(self, folder, *words, environment=None):
        self.command = [sys.executable, "-m", "smokehawk", *words]
        self.environment = {**os.environ, **(environment or {})}
        self.output = folder / f"{words[0]}.out"
        self.errors = folder / f"{words[0]}.err"
        self.process = None

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def start(self, **environment):
        with self.output.open("w") as output, self.errors.open("a") as errors:
            self.process = subprocess.Popen(
                self.command, stdout=output, stderr=errors, env=self.environment | environment
            )

    def wait_for(self, what, condition):
        """Gives up at once if the daemon has died."""

        def while_alive():
            assert self.running, self.errors.read_text()
            return condition()

        return wait_for(what, while_alive)

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        if self.running:
            self.process.send_signal(how)
        try:
            return self.process and self.process.wait(PATIENCE_S)
        finally:
            if self.running:
                self.process.kill()


class Notifications:
    """Takes systemd's place for one run of the payload."""

    def __init__(self, name):
        self.address = f"@{name}"
        self.messages = []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(f"\0{name}")
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def close(self):
        """Returns every message, those still queued included."""
        with contextlib.suppress(OSError), self._socket:
            self._socket.sendto(b"", self._socket.getsockname())
            self._thread.join()
        return self.messages

    def _listen(self):
        while message := self._socket.recv(256):
            self.messages.append(message.decode())


class Operator:
    """Uses the HTTP API of `base`, a `Daemon`."""

    def __init__(self, base):
        self.base = base
        self.root = ""  # or "/rigs/ID", at a base with several

    def wait_until_hearing(self, boot):
        def heard():
            state = self.http("state")
            return state["flight"]["boot"] == boot and state["link"]["silence_s"] is not None

        self.base.wait_for("the dashboard's address", self.base.output.read_text)
        self.base.wait_for("the base to hear the payload", heard)

    def http(self, path, body=None):
        address = urlsplit(self.base.output.read_text().strip()).netloc
        with contextlib.closing(http.client.HTTPConnection(address, timeout=PATIENCE_S)) as link:
            method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
            link.request(
                method, f"{self.root}/api/v1/{path}", text, {"Content-Type": "application/json"}
            )
            response = link.getresponse()
            answer = json.load(response)
        assert response.status < 300, answer
        return answer

    def command(self, name, **args):
        """Asks again, as an operator would, if a busy machine made the answer miss its window."""

        def done():
            ticket = self.http("commands", {"command": name, "args": args})["id"]
            return self.base.wait_for(f"the end of {name}", lambda: self._ended(ticket)) == "done"

        wait_for(f"{name} to be done", done)

    def _ended(self, ticket):
        states = {each["id"]: each["state"] for each in self.http("state")["commands"]}
        return states.get(ticket, "pending") != "pending" and states[ticket]


class Setup(Operator):
    """Logs go to `folder`, and the computer is never shut down, whatever `rig` says."""

    def __init__(self, rig, folder, terminals=None):
        self.folder, self.terminals = folder, terminals
        self.pins_emulated = rig.pumps.mode == "sim"
        self.rig = replace(
            rig,
            payload=replace(rig.payload, log_dir=str(folder / "payload"), shutdown_command=""),
            base=replace(
                rig.base,
                log_dir=str(folder / "base"),
                mirror_dir=str(folder / "base-mirror"),
                host="127.0.0.1",
                port=0,
            ),
            pumps=replace(rig.pumps, mode="real"),
            trigger=replace(rig.trigger, armed_at_boot=False),
        )
        environment = {}
        if self.pins_emulated:
            paths = [str(Path(__file__).with_name("stand_ins")), os.environ.get("PYTHONPATH", "")]
            environment = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "HIL_PINS": folder}
        self.payload = self.daemon("payload", self.rig, environment)
        super().__init__(self.daemon("base", self.rig))
        self.notifications = self.boot = None

    def daemon(self, end, rig, environment=None):
        file = self.folder / f"{end}-{time.monotonic_ns()}.toml"
        file.touch(0o600)
        file.write_text(rig_text(rig), encoding="utf-8")
        return Daemon(self.folder, end, "--config", file, environment=environment)

    def start(self):
        """Starts whichever daemon is not running, and waits until the base hears this boot."""
        if not self.base.running:
            self.base.start()
        if not self.payload.running:
            self.start_payload()
        self.wait_until_hearing(self.boot)

    def start_payload(self):
        if self.notifications:
            self.notifications.close()
        self.notifications = Notifications(f"smokehawk-{os.getpid()}-{time.monotonic_ns()}")
        earlier = self.flights("payload").keys()
        self.payload.start(NOTIFY_SOCKET=self.notifications.address)
        (self.boot,) = self.payload.wait_for(
            "a new boot in the log", lambda: self.flights("payload").keys() - earlier
        )

    def close(self):
        try:
            self.payload.stop()
        finally:
            self.base.stop()
            self.pumps_off()
        if self.notifications:
            self.notifications.close()

    def pumps_off(self):
        """What the unit's ExecStopPost runs."""
        command = [*self.payload.command, "--pumps-off"]
        subprocess.run(command, env=self.payload.environment, check=True, timeout=PATIENCE_S)

    def pins(self):
        """Whether the filter's pin and the tube's are high."""
        pins = [line.pin for line in self.rig.pumps.lines.values()]
        if self.pins_emulated:
            return tuple((self.folder / str(pin)).exists() for pin in pins)
        return tuple(b"| hi" in subprocess.check_output(["pinctrl", "get", str(p)]) for p in pins)

    def flights(self, log):
        folder = self.folder / log
        return {flight.boot: flight for flight in read_logs([folder] * folder.exists()).flights}

    def records(self, log="payload", boot=None):
        flight = self.flights(log).get(boot or self.boot)
        return flight.records if flight else []

    def events(self, kind):
        return [e.data for e in self.flights("payload")[self.boot].events if e.kind == kind]

    def next_records(self, count):
        """Waits for that many records that are not in the payload's log yet."""
        start = len(self.records())
        self.payload.wait_for("more records", lambda: len(self.records()) >= start + count)
        return self.records()[start : start + count]

    def wait_until_caught_up(self, boot=None):
        """Both of the base's folders come to hold what the payload's holds now."""
        wanted = self.records("payload", boot)
        assert wanted
        for log in ("base", "base-mirror"):
            self.base.wait_for(
                f"{log} to hold {len(wanted)} records",
                lambda log=log: self.records(log, boot)[: len(wanted)] == wanted,
            )
