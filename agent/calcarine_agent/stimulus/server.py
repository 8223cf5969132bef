"""Serving the two pages on this computer alone."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any, Protocol

from pydantic import ValidationError

from calcarine_agent.errors import AgentError
from calcarine_agent.stimulus.messages import FromScreen, FromTechnician

_HOST = "127.0.0.1"
_LONGEST_MESSAGE = 200_000
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
_PAGES = {"/": "screen.html", "/technician": "technician.html"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

Answer = dict[str, Any]


class Listener(Protocol):
    def hear_screen(self, message: FromScreen, arrived_s: float) -> Answer: ...

    def hear_technician(self, message: FromTechnician) -> Answer: ...

    def view(self) -> Answer: ...


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 30

    def __init__(self, listener: Listener, content: dict[str, bytes], *arguments: Any) -> None:
        self._listener, self._content = listener, content
        with suppress(ConnectionError):
            super().__init__(*arguments)

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        name = _PAGES.get(path, path[1:])
        if not self._is_from_our_pages():
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path == "/view":
            self._answer(self._listener.view())
        elif name in self._content:
            self._send(self._content[name], _TYPES[name.rpartition(".")[2]])
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        arrived_s, length = time.perf_counter(), self.headers.get("Content-Length", "")
        if not self._is_from_our_pages() or self.headers.get_content_type() != "application/json":
            self.send_error(HTTPStatus.FORBIDDEN)
            return
        if not length.isdecimal() or int(length) > _LONGEST_MESSAGE:
            self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            return
        body = self.rfile.read(int(length))
        try:
            if self.path == "/screen":
                message = FromScreen.model_validate_json(body)
                self._answer(self._listener.hear_screen(message, arrived_s))
            elif self.path == "/command":
                self._answer(
                    self._listener.hear_technician(FromTechnician.model_validate_json(body))
                )
            else:
                self.send_error(HTTPStatus.NOT_FOUND)
        except ValidationError:
            self.send_error(HTTPStatus.BAD_REQUEST)

    def _is_from_our_pages(self) -> bool:
        """Another site that is open in the browser must neither start flashes nor read the EEG."""
        host = self.headers.get("Host", "")
        is_local = host.rpartition(":")[0] in (_HOST, "localhost")
        return is_local and self.headers.get("Origin") in (None, f"http://{host}")

    def _answer(self, answer: Answer) -> None:
        self._send(json.dumps(answer).encode(), "application/json")

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | own).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """The terminal is the live view's."""


@contextmanager
def serving(listener: Listener, port: int) -> Iterator[str]:
    """Yields the address. With the port 0, any free one is taken."""
    pages = files(__package__).joinpath("pages").iterdir()
    content = {page.name: page.read_bytes() for page in pages if page.name.endswith(tuple(_TYPES))}
    try:
        server = ThreadingHTTPServer((_HOST, port), partial(_Handler, listener, content))
    except OSError as error:
        raise AgentError(f"Port {port} cannot be used: {error.strerror}. Choose another.") from None
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://{_HOST}:{server.server_port}/"
    finally:
        server.shutdown()
        server.server_close()
