"""Serves the page and its requests, to the one browser that has the address.

Any web page can send requests to loopback, and any local user can. So every path starts with a
token made at launch, and `Host` and `Origin` must be this server's. That defeats DNS rebinding.
"""

import hmac
import json
import secrets
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any

import redis

from ..database import Database
from ..errors import Error
from .api import Api

MAX_REQUEST_BYTES = 8 << 20

FILES = {
    "": ("index.html", "text/html"),
    "console.js": ("console.js", "text/javascript"),
    "console.css": ("console.css", "text/css"),
}

HEADERS = {
    # The editor writes its own styles into the page.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class ConsoleServer(ThreadingHTTPServer):
    def __init__(self, db: Database, port: int) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.api = Api(db)
        self.token = secrets.token_urlsafe(24)
        self.hosts = [f"{host}:{self.server_port}" for host in ["127.0.0.1", "localhost"]]
        self.url = f"http://{self.hosts[0]}/{self.token}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class Refused(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Handler(BaseHTTPRequestHandler):
    server: ConsoleServer
    timeout = 30

    def do_GET(self) -> None:
        try:
            path = self._admitted_path()
            if path not in FILES:
                raise Refused(HTTPStatus.NOT_FOUND, "There is no such page.")
        except Refused as refusal:
            self._send(refusal.status, "text/plain", str(refusal).encode())
            return
        name, content_type = FILES[path]
        self._send(HTTPStatus.OK, content_type, (files(__package__) / "static" / name).read_bytes())

    def do_POST(self) -> None:
        try:
            path = self._admitted_path()
            status, answer = HTTPStatus.OK, self.server.api.answer(path, self._request())
        except Refused as refusal:
            status, answer = refusal.status, {"error": str(refusal)}
        except (redis.RedisError, Error, ValueError, OverflowError) as error:
            # The last two are the client's, for a date that Python cannot hold.
            status, answer = HTTPStatus.BAD_REQUEST, {"error": str(error)}
        self._send(status, "application/json", json.dumps(answer).encode())

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged, since each path holds the token."""

    def _admitted_path(self) -> str:
        host = self.headers["Host"]
        if host not in self.server.hosts:
            raise Refused(HTTPStatus.FORBIDDEN, "The Host header is not this console's.")
        if self.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise Refused(HTTPStatus.FORBIDDEN, "Requests from other pages are refused.")
        token, slash, path = self.path.removeprefix("/").partition("/")
        if not (slash and hmac.compare_digest(token.encode(), self.server.token.encode())):
            raise Refused(
                HTTPStatus.FORBIDDEN, "Open the address that `semigraph console` printed."
            )
        return path

    def _request(self) -> dict[str, Any]:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            raise Refused(HTTPStatus.LENGTH_REQUIRED, "The request has no Content-Length.")
        if int(length) > MAX_REQUEST_BYTES:
            reason = f"A request may have at most {MAX_REQUEST_BYTES >> 20} MiB."
            raise Refused(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, reason)
        try:
            request = json.loads(self.rfile.read(int(length)))
        except (ValueError, RecursionError):
            request = None
        if not isinstance(request, dict):
            raise Refused(HTTPStatus.BAD_REQUEST, "The request is not a JSON object.")
        return request

    def _send(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
