"""Runs a folder's server, and stops it when the folder has no users left.

Usage: python -I -S keeper.py USERS_LOCK SERVER_LOCK_DESCRIPTOR SCRATCH_FOLDER COMMAND...

This is a process of its own, since a user that is killed can stop nothing. It imports only the
standard library, so that it starts quickly and stays small.
"""

import ctypes
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress

PR_SET_PDEATHSIG = 1


def end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def stop_when_unused(users_lock: int, server: subprocess.Popen[bytes]) -> None:
    # The lock is kept until this process ends, so that no newcomer joins a server that is stopping.
    fcntl.flock(users_lock, fcntl.LOCK_EX)
    while server.poll() is None:
        # A server that cannot flush its AOF, as on a full disk, refuses to stop. Ask again.
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(5)


def main(users_path: str, server_lock: str, scratch: str, *command: str) -> None:
    # The launcher may leave long before the server does, and so cannot be the one to reap us.
    if os.fork():
        os._exit(0)
    users_lock = os.open(users_path, os.O_RDWR)
    # The server holds its lock too, so that no second one starts even if this process is killed.
    server = subprocess.Popen(command, pass_fds=[int(server_lock)], preexec_fn=end_with_parent)
    threading.Thread(target=stop_when_unused, args=(users_lock, server), daemon=True).start()
    server.wait()
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
