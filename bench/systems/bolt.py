"""A thin Bolt client. Requests are encoded before the clock starts and decoded after it stops."""

import socket
import struct
import time
from typing import Any

from . import wire
from .engine import Failed, Parameters, Rows

HANDSHAKE = bytes.fromhex("6060B017 00000805") + bytes(12)
HELLO, LOGON, RUN, PULL, RECORD = 0x01, 0x6A, 0x10, 0x3F, 0x71
END_OF_SUMMARY = b"note: successful completion\0\0"
"""The last bytes of a result that has rows."""
END_OF_FAILURE = b"\x00\x02\xb0\x7e\x00\x00"


def _pack(value: object) -> bytes:
    if isinstance(value, int):
        return struct.pack(">Bq", 0xCB, value)
    if isinstance(value, str):
        return struct.pack(">BH", 0xD1, len(value.encode())) + value.encode()
    assert isinstance(value, dict)
    return bytes([0xA0 + len(value)]) + b"".join(_pack(k) + _pack(v) for k, v in value.items())


def request(tag: int, *fields: object) -> bytes:
    message = bytes([0xB0 + len(fields), tag]) + b"".join(map(_pack, fields))
    return struct.pack(">H", len(message)) + message + b"\0\0"


def query(text: str, parameters: Parameters) -> bytes:
    return request(RUN, text, parameters, {"db": wire.GRAPH}) + request(PULL, {"n": -1})


def rows_of(reply: bytes) -> Rows:
    """Reads only what the cases return: short rows of integers and short strings."""
    rows, start = [], 0
    while start < len(reply):
        end = start + 2 + int.from_bytes(reply[start : start + 2])
        if reply[start + 3] == RECORD:
            rows.append(_cells(reply[start + 5 : end]))
        start = end + 2
    return rows


def _cells(packed: bytes) -> tuple[Any, ...]:
    cells: list[Any] = []
    while packed:
        marker, size = packed[0], 0
        if marker < 0x80:
            cells.append(marker)
        elif marker < 0x90:
            size = marker - 0x80
            cells.append(packed[1 : 1 + size].decode())
        else:
            assert 0xC8 <= marker <= 0xCB, marker
            size = 1 << marker - 0xC8
            cells.append(int.from_bytes(packed[1 : 1 + size], signed=True))
        packed = packed[1 + size :]
    return tuple(cells)


class Connection:
    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), wire.PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(HANDSHAKE + request(HELLO, {}) + request(LOGON, {}))
        self._read_until(b"\xb1\x70\xa0\0\0")

    def timed_query(self, requests: bytes) -> tuple[float, bytes]:
        """The seconds until the last byte of the result has arrived, and all its bytes."""
        start = time.perf_counter()
        self.socket.sendall(requests)
        pieces = self._read_until(END_OF_SUMMARY)
        return time.perf_counter() - start, b"".join(pieces)

    def _read_until(self, ending: bytes) -> list[bytes]:
        pieces, tail = [], b""
        while not tail.endswith(ending):
            pieces.append(self.socket.recv(1 << 20))
            tail = tail[-len(ending) :] + pieces[-1][-len(ending) :]
            if not pieces[-1] or tail.endswith(END_OF_FAILURE):
                raise Failed(f"Bolt gave {b''.join(pieces)[-300:]!r}")
        return pieces

    def close(self) -> None:
        self.socket.close()
