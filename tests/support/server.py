"""A redis-server process on loopback, with the module loaded."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .graph import Graph
from .resp import Connection, ReplyError

ROOT = Path(__file__).resolve().parents[2]


def server_path() -> str:
    return os.environ.get("REDIS_SERVER", "redis-server")


def module_path() -> Path:
    name = "libsemigraph.dylib" if sys.platform == "darwin" else "libsemigraph.so"
    return Path(os.environ.get("SEMIGRAPH_MODULE", ROOT / "target/debug" / name)).resolve()


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition: Callable[[], object], seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.01)


class Server:
    """`options` are redis-server's, such as ("--appendonly", "yes"). `module=False` loads none."""

    def __init__(
        self,
        directory: Path,
        *options: object,
        module_args: Sequence[object] = (),
        module: Path | bool = True,
        executable: str | Path | None = None,
    ) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self.port = free_port()
        self.options = list(options)
        self.module_args = list(module_args)
        self._module = module_path() if module is True else module
        self._executable = executable or server_path()
        self._process: subprocess.Popen[bytes] | None = None
        self._connections: list[Connection] = []
        self.redis: Connection
        """A connection that is opened anew by each start."""

    def start(self) -> None:
        """Returns once the data is loaded. Raises RuntimeError, with the log, if it exits."""
        command = [self._executable, *self.options, "--port", self.port, "--bind", "127.0.0.1"]
        if "--sentinel" not in self.options:
            # Not "local", with which Redis 8 makes a system call for each of our commands.
            command += ["--save", "", "--enable-debug-command", "yes"]
            command += ["--repl-diskless-sync-delay", 0]
        if self._module:
            command += ["--loadmodule", self._module, *self.module_args]
        with open(self.directory / "log", "ab") as log:
            self._process = subprocess.Popen(
                list(map(str, command)), cwd=self.directory, stdout=log, stderr=log, process_group=0
            )
        wait_until(self._is_ready)
        self.redis = self.connect()

    def _is_ready(self) -> bool:
        if not self.is_running():
            self._process = None
            raise RuntimeError(f"the server exited:\n{self.log()[-4000:]}")
        try:
            with Connection(self.port) as redis:
                return redis("PING") == "PONG"
        except (ConnectionError, ReplyError):
            return False

    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def connect(self) -> Connection:
        """A new connection, closed when the server stops."""
        self._connections.append(Connection(self.port))
        with suppress(ReplyError):
            self._connections[-1]("PING")  # The server has now accepted it.
        return self._connections[-1]

    def graph(self, key: str = "g") -> Graph:
        """The graph, on a connection of its own."""
        return Graph(self.connect(), key)

    def counter(self, name: str) -> int:
        """A field of `INFO graph`, without its prefix."""
        return int(self.redis.info("graph")[f"graph_{name}"])

    def follow(self, primary: "Server") -> None:
        """Makes this server a replica, and waits for it to catch up."""
        self.redis("REPLICAOF", "127.0.0.1", primary.port)
        self.catch_up(primary)

    def catch_up(self, primary: "Server") -> None:
        def has_caught_up() -> bool:
            ours, theirs = self.redis.info("replication"), primary.redis.info("replication")
            fields = ("master_replid", "master_repl_offset")
            is_level = all(ours[field] == theirs[field] for field in fields)
            return is_level and ours.get("master_link_status") == "up"

        wait_until(has_caught_up)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Stops the process for the block. Commands sent meanwhile on different connections are
        then read in one turn of its event loop, in order, before any timer can commit a write."""
        assert self._process is not None
        for _ in range(2):  # Lets the event loop forget which connections were last active.
            self.redis("PING")
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def log(self) -> str:
        return (self.directory / "log").read_text(errors="replace")

    def close_connections(self) -> None:
        while self._connections:
            self._connections.pop().close()

    def kill(self) -> None:
        """SIGKILL. Fails if the server had already died."""
        process, self._process = self._process, None
        if process is not None:
            crashed = process.poll() is not None
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # Its own group: it, and a child that saves.
            process.wait()
            self.close_connections()
            log = self.log()
            assert not crashed, (
                f"the server crashed:\n{log[log.find('BUG REPORT') :][:4000] or log}"
            )

    def restart(self, save: bool = True) -> None:
        """Kills the server, by default after a SAVE, and starts it on the same files and port."""
        if save:
            self.redis("SAVE")
        self.kill()
        self.start()
