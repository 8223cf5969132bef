"""The real `calcarine-agent`, a network that can be made to fail, and simulated devices."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import numpy as np
import pyedflib
import pytest

from calcarine_agent.push.client import Client
from calcarine_agent.push.folder import Folder
from calcarine_agent.push.ledger import open_ledger
from calcarine_agent.push.sender import Sender
from tests.support.service import free_port, until

AGENT = str(Path(sys.executable).with_name("calcarine-agent"))
UNASKED = ("--patient", "SAMPLE-01", "--glasses", "none", "--lux", "unknown")
CYTON_ROWS, CYTON_TIME, CYTON_PIN = 24, 22, 12


class Agent:
    def __init__(self, home):
        self.home, self.folder, self.token = home, home / "export", "unused"
        self.folder.mkdir()
        self._log, self._started = home / "agent.log", []
        self._patch = pytest.MonkeyPatch()

    def __enter__(self):
        self._patch.setenv("CALCARINE_AGENT_STATE", str(self.home / "state"))
        self._patch.setenv("CALCARINE_AGENT_SETTLE_S", "0")
        return self

    def __exit__(self, *_):
        for process in self._started:
            with process:
                process.kill()
        self._patch.undo()

    @property
    def said(self):
        return self._log.read_text()

    def start(self, *arguments, stdin=subprocess.DEVNULL, **environment):
        with self._log.open("w") as log:
            process = subprocess.Popen(
                [AGENT, *map(str, arguments)],
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env={**os.environ, "CALCARINE_TOKEN": self.token, **environment},
            )
        self._started.append(process)
        return process

    def run(self, *arguments, status=0, **options):
        process = self.start(*arguments, **options)
        output = process.communicate(timeout=90)[0]
        assert process.returncode == status, self.said
        assert "Traceback" not in self.said
        return output

    def until(self, condition):
        def while_running():
            held = condition()
            assert held or self._started[-1].poll() is None, self.said
            return held

        return until(while_running)

    def push_once(self, url, rig_details=None, ca=None):
        """What `push --once` does, in this process."""
        client = Client(url, self.token, ca)
        try:
            with open_ledger(self.folder) as ledger:
                return Sender(Folder(self.folder, 0), ledger, client, rig_details).once()
        finally:
            client.close()

    def hardware(self, **sections):
        path = self.home / "hardware.yaml"
        path.write_text(json.dumps(sections))
        return "--hardware", path

    @property
    def recording(self):
        return next(self.folder.glob("*.?df"), None)

    @property
    def details(self):
        return json.loads(self.recording.with_suffix(".study.json").read_text())

    def recorded_s(self):
        return int((self.recording and self.recording.read_bytes()[236:244]) or 0)


class Relay:
    """Stands between agent and service. A hook that returns true cuts the connection."""

    def __init__(self, target):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.passed = []
        self.before = self.after = lambda method, path: False
        self._target, self._server = httpx.Client(base_url=target, trust_env=False), None

    def bodies(self, method, part="/uploads"):
        return [body for m, path, body in self.passed if m == method and part in path]

    def start(self, tls=None):
        relay = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                length = int(self.headers.get("Content-Length", 0))
                body = self.rfile.read(length // 2)
                if relay.before(self.command, self.path):
                    return
                body += self.rfile.read(length - length // 2)
                answer = relay._target.request(
                    self.command, self.path, content=body, headers=dict(self.headers), timeout=60
                )
                relay.passed.append((self.command, self.path, body))
                if not relay.after(self.command, self.path):
                    self.send_response(answer.status_code)
                    self.send_header("Content-Length", len(answer.content))
                    self.end_headers()
                    self.wfile.write(answer.content)

            do_PUT = do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self.url

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._target.close()


def contents(path):
    """As pyedflib reads it, which refuses any file that breaks the format."""
    with pyedflib.EdfReader(str(path)) as file:
        signals = {label: file.readSignal(i) for i, label in enumerate(file.getSignalLabels())}
        return signals, list(zip(*file.readAnnotations(), strict=True))


def lost_samples(annotations, rate_hz):
    return [
        sample
        for onset_s, length_s, text in annotations
        for sample in range(round(onset_s * rate_hz), round((onset_s + length_s) * rate_hz))
        if text == "BAD_ACQ_SKIP"
    ]


def blinks(times_s, peaks_s):
    """Simulated blinks of height 1."""
    return sum(np.exp(-(((times_s - peak_s) / 0.08) ** 2)) for peak_s in peaks_s)


def playback(path, eeg, channels, markers=(), lost=(), speed=1):
    """The board section that replays `eeg` as a Cyton would have sent it, less what was lost."""
    count = eeg.shape[1]
    table = np.zeros((CYTON_ROWS, count))
    table[0], table[1 : 1 + len(eeg)] = np.arange(count) % 256, eeg
    table[CYTON_TIME] = 1.7e9 + np.arange(count) / 250 / speed
    for sample, code in dict(markers).items():
        table[CYTON_PIN, sample] = code
    np.savetxt(path, np.delete(table, list(lost), axis=1).T, "%.6f", delimiter="\t")
    connection = {"file": str(path), "master_board": "cyton"}
    return {"name": "playback_file", "connection": connection, "channels": channels} | (
        {"trigger_row": CYTON_PIN} if markers else {}
    )


@contextmanager
def terminal():
    """A pseudo-terminal: the end that a device or typist writes to, and the other end."""
    pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    with os.fdopen(ours, "r+b", buffering=0) as device, os.fdopen(theirs, "rb") as port:
        yield device, port


@contextmanager
def serial_device(line, rate_hz=100):
    """Sends `line(number)` at a steady rate. Yields the port, and a way to pull the cable."""
    pulled = threading.Event()

    def send(device):
        os.set_blocking(device.fileno(), False)
        start_s, number = time.monotonic(), 0
        while not pulled.wait(start_s + number / rate_hz - time.monotonic()):
            with suppress(BlockingIOError):
                device.write(f"{line(number)}\r\n".encode())
            number += 1
        device.close()

    with terminal() as (device, port):
        thread = threading.Thread(target=send, args=(device,))
        thread.start()
        try:
            yield os.ttyname(port.fileno()), pulled.set
        finally:
            pulled.set()
            thread.join()
