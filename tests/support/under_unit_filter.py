"""Runs a program under the `SystemCallFilter` of a systemd unit, as systemd would.

Usage: python under_unit_filter.py UNIT PROGRAM [ARGUMENT...]
"""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

KILL_PROCESS, ALLOW = 0x80000000, 0x7FFF0000


def expand(names):
    calls = set()
    for name in names:
        if name.startswith("@"):
            listing = subprocess.check_output(
                ["systemd-analyze", "syscall-filter", name], text=True
            )
            members = [line.strip() for line in listing.splitlines()[1:]]
            calls |= expand(member for member in members if member and not member.startswith("#"))
        else:
            calls.add(name)
    return calls


def allowed_calls(unit):
    allowed = set()
    for line in unit.splitlines():
        key, _, value = line.partition("=")
        if key == "SystemCallFilter" and value.startswith("~"):
            allowed -= expand(value[1:].split())
        elif key == "SystemCallFilter":
            allowed |= expand(value.split())
    return allowed


def confine(allowed):
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(seccomp.seccomp_init(ctypes.c_uint32(KILL_PROCESS)))
    for name in allowed:
        # Calls of other architectures have negative numbers.
        if (number := seccomp.seccomp_syscall_resolve_name(name.encode())) >= 0:
            assert seccomp.seccomp_rule_add(rules, ctypes.c_uint32(ALLOW), number, 0) == 0
    assert seccomp.seccomp_load(rules) == 0


if __name__ == "__main__":
    confine(allowed_calls(Path(sys.argv[1]).read_text()))
    os.execvp(sys.argv[2], sys.argv[2:])
