"""A thin Redis client. Commands are encoded before the clock starts and decoded after it stops."""

import json
import socket
import time
from typing import Any

import hiredis

from .engine import Failed, Parameters, Rows, TimedOut

GRAPH = "g"
PATIENCE = 600.0
"""Seconds to wait for a command that has no limit of its own."""

END_OF_STATISTICS = b" milliseconds\r\n"
BOOLEAN, FLOAT, LIST = 4, 5, 6


def encode(*arguments: str | bytes | int) -> bytes:
    # The stub of pack_command allows only one item.
    return bytes(hiredis.pack_command(arguments))  # type: ignore[arg-type]


def with_header(text: str, parameters: Parameters) -> str:
    header = " ".join(f"{name}={_literal(value)}" for name, value in parameters.items())
    return f"CYPHER {header} {text}" if header else text


def _literal(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_literal, value)) + "]"
    return json.dumps(value)


def query(command: str, text: str, parameters: Parameters, *options: str | int) -> bytes:
    return encode(command, GRAPH, with_header(text, parameters), "--compact", *options)


def rows_of(reply: list[Any]) -> Rows:
    """The rows of a compact reply. Nodes and other structures stay as they came."""
    return [tuple(map(_cell, row)) for row in reply[1]] if len(reply) == 3 else []


def _cell(cell: list[Any]) -> object:
    code, payload = cell
    if code == LIST:
        return [_cell(item) for item in payload]
    if code == BOOLEAN:
        return payload == "true"
    return float(payload) if code == FLOAT else payload


class Connection:
    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = hiredis.Reader(encoding="utf-8", errors="replace")
        self._buffer = memoryview(bytearray(1 << 20))

    def __call__(self, *arguments: str | bytes | int) -> Any:
        return self.exchange(encode(*arguments))

    def exchange(self, command: bytes) -> Any:
        self.socket.sendall(command)
        return self._next_reply()

    def pipeline(self, commands: list[bytes]) -> None:
        self.socket.sendall(b"".join(commands))
        for _ in commands:
            self._next_reply()

    def receive(self) -> Any:
        """Reads what has arrived. Gives False if the reply is not yet whole."""
        self._reader.feed(self._read())
        return self._parse()

    def timed_query(self, command: bytes) -> tuple[float, Any]:
        """The seconds until the last byte of a query's reply has arrived, and the reply."""
        start = time.perf_counter()
        self.socket.sendall(command)
        tail = self._read()
        pieces = [tail]
        while pieces[0][:1] != b"-" and not tail.endswith(END_OF_STATISTICS):
            pieces.append(self._read())
            tail = tail[-len(END_OF_STATISTICS) :] + pieces[-1][-len(END_OF_STATISTICS) :]
        seconds = time.perf_counter() - start
        self._reader.feed(b"".join(pieces))
        return seconds, self._next_reply()

    def _next_reply(self) -> Any:
        while (reply := self._parse()) is False:
            self._reader.feed(self._read())
        return reply

    def _read(self) -> bytes:
        if not (size := self.socket.recv_into(self._buffer)):
            raise ConnectionError("the server closed the connection")
        return bytes(self._buffer[:size])

    def _parse(self) -> Any:
        reply = self._reader.gets()
        if isinstance(reply, hiredis.ReplyError):
            raise (TimedOut if "timed out" in str(reply) else Failed)(str(reply))
        return reply

    def close(self) -> None:
        self.socket.close()
