"""Many small requests: rates by redis-benchmark, and latencies by a closed loop."""

import selectors
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from . import wire
from .engine import Failed

CONNECTIONS = 32
MOST_REQUESTS = 1_000_000


def request_rate(port: int, command: Sequence[str], keys: int, seconds: float) -> tuple[float, int]:
    """Requests per second over about `seconds`, and how many were sent, the warm-up included.

    Each `__rand_int__` in the command becomes a number below `keys`, in twelve digits.
    """
    requests, sent = CONNECTIONS * 2, 0
    while True:
        rate = _redis_benchmark(port, command, keys, requests)
        sent += requests
        if requests >= min(rate * seconds / 2, MOST_REQUESTS):
            return rate, sent
        requests = int(min(rate * seconds, requests * 20, MOST_REQUESTS))


def _redis_benchmark(port: int, command: Sequence[str], keys: int, requests: int) -> float:
    options = ["-h", "127.0.0.1", "-p", port, "-c", CONNECTIONS, "-n", requests, "-r", keys]
    result = subprocess.run(
        ["redis-benchmark", *map(str, options), "--csv", *command],
        capture_output=True,
        text=True,
        timeout=wire.PATIENCE,
        check=False,
    )
    if result.returncode:
        raise Failed(result.stderr.strip())
    # The title may hold commas. Six latencies follow the rate.
    return float(result.stdout.splitlines()[-1].split('","')[-7])


def latencies(
    port: int, commands: Iterator[bytes], connections: int, go_on: Callable[[], bool]
) -> list[float]:
    """Each connection sends a command as soon as it has its last reply, while `go_on` holds."""
    seconds = []
    sent_at: dict[wire.Connection, float] = {}
    with selectors.DefaultSelector() as selector:

        def send_next(connection: wire.Connection) -> None:
            if go_on() and (command := next(commands, None)):
                sent_at[connection] = time.perf_counter()
                connection.socket.sendall(command)
            else:
                selector.unregister(connection.socket)
                connection.close()

        for connection in [wire.Connection(port) for _ in range(connections)]:
            selector.register(connection.socket, selectors.EVENT_READ, connection)
            send_next(connection)
        while selector.get_map():
            if not (ready := selector.select(wire.PATIENCE)):
                raise Failed("no reply came")
            for key, _ in ready:
                if key.data.receive() is not False:
                    seconds.append(time.perf_counter() - sent_at[key.data])
                    send_next(key.data)
    return seconds


def for_seconds(seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() < deadline


def percentile(seconds: Sequence[float], percent: int) -> float:
    return float(np.percentile(seconds, percent, method="higher"))
