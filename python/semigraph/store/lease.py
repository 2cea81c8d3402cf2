"""One user's hold on a folder's server. The first starts it, and it stops after the last.

Three files are locked with `flock`, which the kernel releases however a process ends:

    users.lock    shared by the users. The keeper waits to lock it alone, and then stops the server
    server.lock   held by the keeper and the server for as long as they live
    gate.lock     held by a user while it joins or leaves, so that those happen one at a time
"""

import fcntl
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from ..errors import StoreError
from .options import Address, Options, configuration, server_program

# The kernel's limit is 108 bytes on Linux and 104 on macOS.
MAX_SOCKET_PATH_BYTES = 100
POLL_SECONDS = 0.005
LOG_LINES_IN_ERRORS = 8


class Lease:
    def __init__(self, folder: str | os.PathLike[str], options: Options) -> None:
        self.folder = Path(folder).expanduser().resolve()
        self.log = self.folder / "server.log"
        self._users_lock: int | None = None
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._locked("gate"):
                self.address = self._join(options)
        except OSError as error:
            raise StoreError(f"Cannot use {self.folder} as a store: {error}") from error

    def release(self) -> None:
        """If no other user is left, returns once the server has stopped."""
        if self._users_lock is None:
            return
        if not self.folder.exists():
            self._leave()
            return
        with self._locked("gate"):
            self._leave()
            # With no user left, the lock is either free or the keeper's.
            is_last = self._is_free("users") or not self._is_free("users", fcntl.LOCK_SH)
            while is_last and self.is_running():
                time.sleep(POLL_SECONDS)

    def is_running(self) -> bool:
        return not self._is_free("server", fcntl.LOCK_SH)

    def _join(self, options: Options) -> Address:
        self._users_lock = self._open_lock("users")
        try:
            fcntl.flock(self._users_lock, fcntl.LOCK_SH)
            return self._share(options) or self._start(options)
        except BaseException:
            self._leave()
            raise

    def _leave(self) -> None:
        # Closing, unlike unlocking, leaves the lock to any forked child that still uses the server.
        if self._users_lock is not None:
            os.close(self._users_lock)
            self._users_lock = None

    def _share(self, options: Options) -> Address | None:
        if not self.is_running():
            return None
        state = json.loads((self.folder / "server.json").read_text())
        address = Address(**state["address"])
        if not self._wait_until_ready(address):
            return None
        if unmet := options.unmet_by(address, state["settings"]):
            raise StoreError(
                f"{self.folder} is already open, and its server was started without "
                f"{', '.join(unmet)}. Close its other users first, or open it the same way there."
            )
        return address

    def _start(self, options: Options) -> Address:
        program = server_program()
        socket, scratch = self.folder / "server.sock", ""
        if len(bytes(socket)) > MAX_SOCKET_PATH_BYTES:
            scratch = tempfile.mkdtemp(prefix="semigraph-", dir="/tmp")
            socket = Path(scratch, socket.name)
        address = options.choose_address(socket)
        state = {"address": asdict(address), "settings": options.settings}
        self._write_private("server.json", json.dumps(state))
        self._write_private("server.conf", configuration(self.folder, address, options.settings))
        self._adopt_dump()

        with self._locked("server") as server_lock, self.log.open("wb") as log:
            keeper = [sys.executable, "-I", "-S", str(Path(__file__).with_name("keeper.py"))]
            keeper += [str(self.folder / "users.lock"), str(server_lock), scratch]
            subprocess.run(
                [*keeper, program, self.folder / "server.conf"],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                pass_fds=[server_lock],
                umask=0o077,
                # Ctrl-C in one user's terminal must not stop the server of the others.
                start_new_session=True,
            )
        if not self._wait_until_ready(address):
            lines = self.log.read_text(errors="replace").splitlines()[-LOG_LINES_IN_ERRORS:]
            raise StoreError("\n".join([f"The server did not start. {self.log} ends:", *lines]))
        return address

    def _adopt_dump(self) -> None:
        """With the AOF on, the server ignores `dump.rdb`. But a dump is also a valid first AOF."""
        dump, first_aof = self.folder / "dump.rdb", self.folder / "appendonly.aof"
        if (
            dump.exists()
            and not first_aof.exists()
            and not (self.folder / "appendonlydir").exists()
        ):
            partial = first_aof.with_suffix(".partial")
            shutil.copyfile(dump, partial)
            partial.rename(first_aof)

    def _wait_until_ready(self, address: Address) -> bool:
        """False if the server ends first. Loading its data may take any time."""
        client = redis.Redis(
            unix_socket_path=address.socket, password=address.password, retry=Retry(NoBackoff(), 0)
        )
        with client:
            while self.is_running():
                try:
                    return bool(client.ping())
                except redis.AuthenticationError as error:
                    raise StoreError(f"The password of {self.folder} has been changed.") from error
                except (redis.ConnectionError, redis.TimeoutError):
                    self._check_reachable(address)
                    time.sleep(POLL_SECONDS)
                except redis.ResponseError:
                    return True  # It is there, though busy or refusing writes.
        return False

    def _check_reachable(self, address: Address) -> None:
        """Ends the wait for a server that is up, but whose socket was deleted or is elsewhere."""
        if os.path.exists(address.socket):
            return
        log = self.log.read_bytes() if self.log.exists() else b""
        is_serving = b"Ready to accept connections" in log and b"shutdown" not in log
        if is_serving and not os.path.exists(address.socket):
            raise StoreError(
                f"{self.folder} is in use by a server that cannot be reached at {address.socket}."
            )

    def _write_private(self, name: str, text: str) -> None:
        descriptor = os.open(self.folder / name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
        with open(descriptor, "wb") as file:
            file.write(os.fsencode(text))

    def _open_lock(self, name: str) -> int:
        return os.open(self.folder / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o600)

    @contextmanager
    def _locked(self, name: str, mode: int = fcntl.LOCK_EX) -> Iterator[int]:
        descriptor = self._open_lock(name)
        try:
            fcntl.flock(descriptor, mode)
            yield descriptor
        finally:
            os.close(descriptor)

    def _is_free(self, name: str, mode: int = fcntl.LOCK_EX) -> bool:
        try:
            with self._locked(name, mode | fcntl.LOCK_NB):
                return True
        except BlockingIOError:
            return False
