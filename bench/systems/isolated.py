"""Runs an embedded database in a process of its own, which is ended if a query takes too long.

The process keeps its own time, so the pipe to it costs the database nothing.
"""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from .engine import Failed, Parameters, Timed, TimedOut
from .wire import PATIENCE

MOST_BYTES = 6 << 30

Execute = Callable[[str, Parameters], Iterable[Sequence[Any]]]


class Isolated:
    def __init__(self, name: str, open_database: Callable[[], Execute], folder: Path) -> None:
        """`open_database` must be picklable. What the database prints goes to a log in `folder`."""
        self.name = name
        self._open_database = open_database
        self._log = folder / f"{name}.log"
        self._process: BaseProcess | None = None

    def read(self, text: str, parameters: Parameters, timeout: float | None = None) -> Timed:
        if self._process is None:
            self._start()
        self._pipe.send((text, parameters))
        return Timed(*self._receive(timeout or PATIENCE))

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("spawn").Process(
            target=_serve, args=(theirs, self._open_database, self._log), daemon=True
        )
        self._process.start()
        theirs.close()
        try:
            self._receive(PATIENCE)
        except Failed:
            self.close()
            raise

    def _receive(self, timeout: float) -> Any:
        deadline = time.monotonic() + timeout
        while not self._pipe.poll(0.1):
            if self._resident_bytes() > MOST_BYTES:
                self.close()
                raise Failed(f"it took more than {MOST_BYTES >> 30} GiB")
            if time.monotonic() > deadline:
                self.close()
                raise TimedOut
        try:
            reply = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.close()
            raise Failed(f"it crashed: {self._log.read_text(errors='replace')[-200:]}") from None
        if isinstance(reply, Failed):
            raise reply
        return reply

    def _resident_bytes(self) -> int:
        assert self._process is not None
        pages = Path(f"/proc/{self._process.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
        self._process = None


def _serve(pipe: Connection, open_database: Callable[[], Execute], log: Path) -> None:
    # Some databases write logs of their own into the current folder.
    os.chdir(log.parent)
    with log.open("w") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    try:
        execute = open_database()
    except Exception as error:
        pipe.send(Failed(f"it did not open: {error!r}"))
        return
    pipe.send(None)
    while True:
        text, parameters = pipe.recv()
        try:
            start = time.perf_counter()
            rows = list(execute(text, parameters))
            seconds = time.perf_counter() - start
            pipe.send((seconds, [tuple(row) for row in rows]))
        except Exception as error:
            pipe.send(Failed(str(error).replace(text, "")))
