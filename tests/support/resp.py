"""A small RESP client that hides nothing.

Unlike a production client it never retries, leaves error texts as they are, tells simple strings
from bulk strings, and lets a test send a command now and read its reply later.
"""

import socket
from typing import Any, Self


class ReplyError(Exception):
    """An error reply. It is raised at the top level, and is a plain element inside an array."""


class Status(str):
    """A simple string reply, such as OK."""


class Connection:
    """Bulk strings arrive as `str`, or as `bytes` where they are not UTF-8."""

    def __init__(self, port: int, timeout: float = 120) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port), timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._input = self._socket.makefile("rb")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._input.close()
        self._socket.close()

    def time_out_after(self, seconds: float) -> None:
        self._socket.settimeout(seconds)

    def __call__(self, *arguments: object) -> Any:
        self.send(*arguments)
        return self.read()

    def send(self, *arguments: object) -> None:
        words = [word if isinstance(word, bytes) else str(word).encode() for word in arguments]
        parts = [b"$%d\r\n%b\r\n" % (len(word), word) for word in words]
        self.send_raw(b"*%d\r\n" % len(words) + b"".join(parts))

    def send_raw(self, protocol: bytes) -> None:
        self._socket.sendall(protocol)

    def read(self) -> Any:
        reply = self._read_element()
        if isinstance(reply, ReplyError):
            raise reply
        return reply

    def info(self, section: str = "default") -> dict[str, str]:
        lines = self("INFO", section).splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def _read_element(self) -> Any:
        line = self._input.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError("the server closed the connection")
        kind, body = line[:1], line[1:-2]
        match kind:
            case b":":
                return int(body)
            case b"$" | b"*" if body == b"-1":
                return None
            case b"$":
                return self._read_bulk(int(body))
            case b"*" | b"~" | b">":
                return [self._read_element() for _ in range(int(body))]
            case b"+":
                return Status(body.decode())
            case b"-":
                return ReplyError(body.decode(errors="replace"))
            case b"_":
                return None
            case b",":
                return float(body)
            case b"#":
                return body == b"t"
            case b"=":
                return self._read_bulk(int(body))[4:]
            case b"%":
                return {self._read_element(): self._read_element() for _ in range(int(body))}
        raise AssertionError(f"not RESP: {line!r}")

    def _read_bulk(self, length: int) -> str | bytes:
        data = self._input.read(length + 2)
        if len(data) < length + 2:
            raise ConnectionError("the server closed the connection")
        try:
            return data[:-2].decode()
        except UnicodeDecodeError:
            return data[:-2]
