"""A bare Bolt client, for what drivers hide or never send, and the port's number for a server."""

import socket
import struct
from typing import Any, NamedTuple

from .server import Server, free_port

MAGIC = bytes.fromhex("6060B017")
REQUESTS = {
    "HELLO": 0x01,
    "GOODBYE": 0x02,
    "RESET": 0x0F,
    "RUN": 0x10,
    "BEGIN": 0x11,
    "COMMIT": 0x12,
    "ROLLBACK": 0x13,
    "DISCARD": 0x2F,
    "PULL": 0x3F,
    "TELEMETRY": 0x54,
    "ROUTE": 0x66,
    "LOGON": 0x6A,
    "LOGOFF": 0x6B,
}
RESPONSES = {0x70: "SUCCESS", 0x71: "RECORD", 0x7E: "IGNORED", 0x7F: "FAILURE"}


def bolt_args() -> list[object]:
    """Module arguments that open a free port."""
    return ["BOLT_PORT", free_port()]


def bolt_port(server: Server) -> int:
    return int(str(server.module_args[server.module_args.index("BOLT_PORT") + 1]))


class Structure(NamedTuple):
    tag: str
    fields: list[Any]


class Packed(bytes):
    """Bytes that are sent as they are."""


class Failure(Exception):
    def __init__(self, metadata: dict[str, Any]) -> None:
        super().__init__(metadata["message"])
        self.code = metadata.get("neo4j_code") or metadata["code"]


class Answer(NamedTuple):
    columns: list[str]
    rows: list[list[Any]]
    summary: dict[str, Any]


def pack(value: Any) -> bytes:
    """Always in the widest form, which the server must accept too."""
    match value:
        case Packed():
            return value
        case None:
            return b"\xc0"
        case bool():
            return b"\xc3" if value else b"\xc2"
        case int():
            return struct.pack(">Bq", 0xCB, value)
        case float():
            return struct.pack(">Bd", 0xC1, value)
        case bytes():
            return struct.pack(">BI", 0xCE, len(value)) + value
        case str():
            return struct.pack(">BI", 0xD2, len(value.encode())) + value.encode()
        case Structure(tag, fields):
            return bytes([0xB0 + len(fields), ord(tag)]) + b"".join(map(pack, fields))
        case list():
            return struct.pack(">BI", 0xD6, len(value)) + b"".join(map(pack, value))
    entries = b"".join(pack(key) + pack(item) for key, item in value.items())
    return struct.pack(">BI", 0xDA, len(value)) + entries


def chunked(message: bytes, size: int = 0xFFFF) -> bytes:
    chunks = (message[start : start + size] for start in range(0, len(message), size))
    return b"".join(struct.pack(">H", len(chunk)) + chunk for chunk in chunks) + b"\0\0"


def request(name: str, *fields: Any) -> bytes:
    return chunked(pack(Structure(chr(REQUESTS[name]), list(fields))))


def query(text: str, parameters: Any = None, **options: Any) -> bytes:
    """A RUN, and a PULL of all its rows."""
    return request("RUN", text, parameters or {}, options) + request("PULL", {"n": -1})


def handshake(major: int, minor: int) -> bytes:
    return MAGIC + bytes([0, 0, minor, major]) + bytes(12)


class _Unpacker:
    def __init__(self, message: bytes) -> None:
        self.message = message
        self.position = 0

    def take(self, count: int) -> bytes:
        self.position += count
        assert self.position <= len(self.message)
        return self.message[self.position - count : self.position]

    def value(self) -> Any:
        [marker] = self.take(1)
        if marker < 0x80 or marker >= 0xF0:
            return marker if marker < 0x80 else marker - 256
        if marker in (0xC0, 0xC2, 0xC3):
            return None if marker == 0xC0 else marker == 0xC3
        if marker == 0xC1:
            return struct.unpack(">d", self.take(8))[0]
        if 0xC8 <= marker <= 0xCB:
            return int.from_bytes(self.take(1 << marker % 4), signed=True)
        if marker < 0xC0:
            kind, length = marker & 0xF0, marker & 0x0F
        else:
            kind, length = marker & 0xFC, int.from_bytes(self.take(1 << marker % 4))
        match kind:
            case 0xCC:
                return self.take(length)
            case 0x80 | 0xD0:
                return self.take(length).decode()
            case 0x90 | 0xD4:
                return [self.value() for _ in range(length)]
            case 0xA0 | 0xD8:
                return {self.value(): self.value() for _ in range(length)}
        assert kind == 0xB0, marker
        return Structure(chr(self.take(1)[0]), [self.value() for _ in range(length)])


class Bolt:
    """A connection that has shaken hands. `channel` is a port of this machine, or a socket."""

    def __init__(self, channel: Any, version: tuple[int, int] = (5, 8)) -> None:
        if isinstance(channel, int):
            channel = socket.create_connection(("127.0.0.1", channel), timeout=60)
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = channel
        self.version = version
        self._unread = bytearray()
        self.send(handshake(*version))
        assert self._take(4) == bytes([0, 0, version[1], version[0]])

    def log_on(self, user: str = "neo4j", password: str = "any", **hello: Any) -> "Bolt":
        credentials = {"scheme": "basic", "principal": user, "credentials": password}
        if self.version >= (5, 1):
            self.ask("HELLO", hello)
            self.ask("LOGON", credentials)
        else:
            self.ask("HELLO", hello | credentials)
        return self

    def send(self, data: bytes) -> None:
        self.socket.sendall(data)

    def receive(self) -> tuple[str, Any]:
        message = b""
        while length := int.from_bytes(self._take(2)):
            message += self._take(length)
        unpacker = _Unpacker(message)
        tag, fields = unpacker.value()
        assert unpacker.position == len(message)
        return RESPONSES[ord(tag)], fields[0] if fields else None

    def success(self) -> dict[str, Any]:
        return self.rows()[1]

    def rows(self) -> tuple[list[list[Any]], dict[str, Any]]:
        """The records up to a SUCCESS, and its map."""
        rows = []
        while (response := self.receive())[0] == "RECORD":
            rows.append(response[1])
        if response[0] == "FAILURE":
            raise Failure(response[1])
        assert response[0] == "SUCCESS", response
        return rows, response[1]

    def ask(self, name: str, *fields: Any) -> dict[str, Any]:
        self.send(request(name, *fields))
        return self.success()

    def run(self, text: str, parameters: Any = None, **options: Any) -> Answer:
        """After a failure it resets the connection, as drivers do."""
        self.send(query(text, parameters, **options))
        try:
            return Answer(self.success()["fields"], *self.rows())
        except Failure as failure:
            if not failure.code.endswith(("Request.Invalid", "Unauthorized")):
                assert self.receive()[0] == "IGNORED"
                self.ask("RESET")
            raise

    def is_closed(self) -> bool:
        """Waits for the server to close the connection, or to say something."""
        try:
            return not self._unread and self.socket.recv(1) == b""
        except ConnectionResetError:
            return True

    def close(self) -> None:
        self.socket.close()

    def _take(self, count: int) -> bytes:
        while len(self._unread) < count:
            if not (more := self.socket.recv(1 << 16)):
                raise ConnectionError("the server has closed the connection")
            self._unread += more
        taken = bytes(self._unread[:count])
        del self._unread[:count]
        return taken
