"""A Redis server on loopback with Semigraph or FalkorDB. Both get the same server and settings."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..data import bulk, csv_files
from ..data.dataset import Dataset
from ..options import FALKORDB, FALKORDB_MODULE, SEMIGRAPH, Options
from . import wire
from .engine import Failed, Parameters, Rows, Timed, TimedOut

GRACE = 20.0
"""Seconds that a server may overrun a query's timeout before it is killed."""


class MemoryWhileLoading(NamedTuple):
    peak: int
    final: int


class Server:
    def __init__(self, name: str, options: Options, files: Path) -> None:
        """`files` is the folder of CSV files."""
        self.name = name
        self._options = options
        self._files = files
        self._folder = tempfile.TemporaryDirectory(prefix="semigraph-bench-")
        self.memory_while_loading = MemoryWhileLoading(peak=0, final=0)
        with (
            socket.create_server(("127.0.0.1", 0)) as probe,
            socket.create_server(("127.0.0.1", 0)) as bolt_probe,
        ):
            self.port: int = probe.getsockname()[1]
            self.bolt_port: int = bolt_probe.getsockname()[1]
        self.start()

    def start(self) -> None:
        """Returns once any saved data is loaded."""
        options = self._options
        falkordb = options.peers / FALKORDB_MODULE
        command = [options.peers / "redis-server", "--bind", "127.0.0.1", "--port", self.port]
        command += ["--save", "", "--loadmodule"]
        command += [options.module if self.name == SEMIGRAPH else falkordb]
        command += ["THREAD_COUNT", options.threads, "OMP_THREAD_COUNT", options.threads]
        # Without CMD_INFO, FalkorDB does not log each query to a stream, and is faster.
        command += ["CMD_INFO", "no", "IMPORT_FOLDER", f"{self._files}/"]
        command += ["BOLT_PORT", self.bolt_port] if self.name == SEMIGRAPH else []
        log = Path(self._folder.name, "log")
        with log.open("w") as output:
            self.process = subprocess.Popen(
                list(map(str, command)), cwd=self._folder.name, stdout=output, stderr=output
            )
        deadline = time.monotonic() + wire.PATIENCE
        while not self._connect():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.kill()
                raise Failed(f"{self.name} did not start: {log.read_text()[-1000:]}")
            time.sleep(0.002)

    def _connect(self) -> bool:
        try:
            self.redis = wire.Connection(self.port)
        except ConnectionError:
            return False
        try:
            self.redis("PING")
        except (ConnectionError, Failed):
            self.redis.close()
            return False
        return True

    def stop(self) -> None:
        self.redis.close()
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.stop()
        self._folder.cleanup()

    def info(self, field: str) -> str:
        lines = self.redis("INFO").splitlines()
        return str(dict(line.split(":", 1) for line in lines if ":" in line)[field])

    def read(self, text: str, parameters: Parameters, timeout: float | None = None) -> Timed:
        limit = ("TIMEOUT", max(1, int(timeout * 1000))) if timeout else ()
        command = wire.query("GRAPH.RO_QUERY", text, parameters, *limit)
        self.redis.socket.settimeout(timeout + GRACE if timeout else wire.PATIENCE)
        try:
            seconds, reply = self.redis.timed_query(command)
        except OSError as error:
            # A server that died or hangs is replaced, so that the other cases can still run.
            self.restart()
            raise (TimedOut if isinstance(error, TimeoutError) else Failed)(error) from error
        self.redis.socket.settimeout(wire.PATIENCE)
        return Timed(seconds, wire.rows_of(reply))

    def restart(self) -> None:
        """Returns once what was last saved is loaded, and its indexes are ready."""
        self.stop()
        self.start()
        if self.redis("EXISTS", wire.GRAPH):
            self.wait_for_indexes()
            if self.name == FALKORDB:
                self._rebuild_indexes()

    def _rebuild_indexes(self) -> None:
        """FalkorDB's reloaded range indexes lack a node each, which would fail its answers."""
        rows = self.rows(
            """CALL db.indexes() YIELD label, types, entitytype UNWIND keys(types) AS key
            WITH label, key, types, entitytype WHERE entitytype = 'NODE' AND 'RANGE' IN types[key]
            RETURN label, key"""
        )
        definitions = [f"INDEX FOR (n:{label}) ON (n.{key})" for label, key in rows]
        for definition in definitions:
            self.write(f"DROP {definition}")
        for definition in definitions:
            self.create_index(f"CREATE {definition}")

    def save_and_restart(self) -> None:
        """A bulk load leaves FalkorDB larger, and far slower at some writes, until a restart."""
        self.redis("SAVE")
        self.restart()

    def rows(self, text: str, **parameters: object) -> Rows:
        return self.read(text, parameters).rows

    def write(self, text: str, **parameters: object) -> float:
        """Returns the seconds that it took."""
        return self.redis.timed_query(wire.query("GRAPH.QUERY", text, parameters))[0]

    def create_index(self, statement: str) -> float:
        """Returns the seconds until the index is ready."""
        start = time.perf_counter()
        self.write(statement)
        self.wait_for_indexes()
        return time.perf_counter() - start

    def wait_for_indexes(self) -> None:
        """FalkorDB builds them in the background."""
        start = time.monotonic()
        status = "CALL db.indexes() YIELD status RETURN status"
        while any(row != ("OPERATIONAL",) for row in self.rows(status)):
            waited = time.monotonic() - start
            if waited > wire.PATIENCE:
                raise TimedOut("an index is still being built")
            time.sleep(0.001 + waited / 100)

    def load(self, dataset: Dataset, with_loader: bool = False) -> None:
        """Leaves the server as it is in service: indexed, and started from a saved file."""
        if with_loader:
            self._run_loader(dataset)
        else:
            self.send_bulk(bulk.calls(dataset))
        for label, columns in dataset.nodes.items():
            for key, column in columns.items():
                if column.ndim == 2 or column.dtype.kind == "M":
                    convert = "vecf32" if column.ndim == 2 else "date"
                    self.write(f"MATCH (n:{label}) SET n.{key} = {convert}(n.{key})")
        for label in dataset.indexed:
            self.create_index(f"CREATE INDEX FOR (n:{label}) ON (n.id)")
        for statement in dataset.setup:
            self.write(statement)
        self.wait_for_indexes()
        self.memory_while_loading = MemoryWhileLoading(
            peak=int(self.info("used_memory_peak")), final=int(self.info("used_memory"))
        )
        self.save_and_restart()

    def send_bulk(self, calls: Iterable[bulk.Call]) -> float:
        """Returns the seconds from sending to reply, summed over the calls."""
        seconds = 0.0
        # A connection of its own, whose buffers are not left in `used_memory`.
        loader = wire.Connection(self.port)
        for call in calls:
            command = wire.encode("GRAPH.BULK", wire.GRAPH, *call)
            start = time.perf_counter()
            loader.exchange(command)
            seconds += time.perf_counter() - start
        loader.close()
        return seconds

    def _run_loader(self, dataset: Dataset) -> None:
        command: list[str | Path] = [Path(sys.executable).with_name("falkordb-bulk-insert")]
        # The loader sends on one thread while it parses on another, which can starve a large send
        # past redis-py's default of five seconds.
        url = f"redis://127.0.0.1:{self.port}?socket_timeout=600"
        command += [wire.GRAPH, "--server-url", url]
        command += ["--enforce-schema", "--id-type", "INTEGER"]
        for label in dataset.nodes:
            command += ["-N", label, csv_files.node_file(self._files, dataset, label)]
        for edges in dataset.edges:
            command += ["-R", edges.type, csv_files.edge_file(self._files, dataset, edges)]
        loader = subprocess.run(command, capture_output=True, text=True, check=False)
        if loader.returncode:
            raise Failed(f"the bulk loader failed: {loader.stderr[-500:]}")
