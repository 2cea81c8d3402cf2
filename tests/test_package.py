"""The module starts as the manual installs it: from a file, as Debian's service, and in Docker."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ReplyError, module_path, server_path, wait_until
from support.inputs import program, required
from support.workloads import ENDLESS_READ

ROOT = Path(__file__).resolve().parents[1]
UNIT = Path("/lib/systemd/system/redis-server.service")

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def install(prefix, *destination):
    subprocess.run([ROOT / "scripts/install", module_path(), prefix, *destination], check=True)


def module_names(server):
    return [module[1] for module in server.redis("MODULE", "LIST") if "graph" in module[1]]


def workers(server):
    """The ids of the threads that run queries."""
    threads = Path(f"/proc/{server.redis.info('server')['process_id']}/task").iterdir()
    return [int(it.name) for it in threads if (it / "comm").read_text() == "graph-query\n"]


def test_the_installed_configuration_loads_the_module(tmp_path, start_server):
    prefix = tmp_path / "a prefix"
    install(prefix)
    server = start_server(prefix / "share/semigraph/semigraph.conf", module=False)
    assert server.graph().value("CREATE (a:Actor {born: 1986}) RETURN 2020 - a.born") == 34
    assert (prefix / "share/doc/semigraph/docs/commands.md").exists()
    assert "\nredis-module\n" in (prefix / "share/doc/semigraph/THIRD-PARTY-NOTICES").read_text()


def test_an_included_configuration_survives_config_rewrite(tmp_path, start_server):
    install(tmp_path)
    configuration = tmp_path / "redis.conf"
    configuration.write_text(f"include {tmp_path}/share/semigraph/semigraph.conf\n")
    server = start_server(configuration, module=False)
    for nodes in range(1, 4):
        server.graph().query("CREATE ()")
        server.redis("CONFIG", "REWRITE")
        server.restart()
        assert server.graph().value("MATCH (n) RETURN count(n)") == nodes
        wait_until(lambda: module_names(server) == ["graph"])
        assert configuration.read_text().count("loadmodule") == 1


def test_the_first_of_two_loads_gives_the_settings(start_server):
    first = ("--loadmodule", module_path(), "TIMEOUT_MAX", 7000)
    server = start_server(*first, "--enable-module-command", "yes", module_args=["TIMEOUT_MAX", 8])
    assert server.redis("GRAPH.CONFIG", "GET", "TIMEOUT_MAX")[1] == 7000
    assert "ignoring the settings 'TIMEOUT_MAX 8'" in server.log()
    wait_until(lambda: module_names(server) == ["graph"])
    with pytest.raises(ReplyError):
        server.redis("MODULE", "LOAD", module_path())
    assert server.graph().value("RETURN 1") == 1


def test_the_docker_command_loads_the_module_once(tmp_path, start_server):
    install("/usr/local", tmp_path)
    [line] = [it for it in (ROOT / "Dockerfile").read_text().splitlines() if it.startswith("CMD")]
    executable, *options = json.loads(line.removeprefix("CMD"))
    assert executable == "redis-server"
    assert not any(option.endswith(".conf") or option == "--loadmodule" for option in options)
    # What the entry point of Redis 8's image adds.
    [module] = (tmp_path / "usr/local/lib/redis/modules").iterdir()
    server = start_server(*options, module=module)
    assert server.graph().value("RETURN 1") == 1
    [_, limits] = server.redis("CONFIG", "GET", "client-output-buffer-limit")
    assert f"slave {2 << 30} " in limits


@on_linux
def test_debians_service_may_make_every_system_call_that_we_do(tmp_path, start_server):
    program("systemd-analyze", "systemd")
    unit = required(UNIT, "it is in Debian's package redis-server")
    confined = [sys.executable, ROOT / "tests/support/under_unit_filter.py", unit, server_path()]
    launcher = tmp_path / "launcher"
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, confined))} "$@"\n')
    launcher.chmod(0o755)
    (tmp_path / "rows.csv").write_text("1\n2\n")
    server = start_server(executable=launcher, module_args=["IMPORT_FOLDER", tmp_path])
    server.connect().send("GRAPH.QUERY", "busy", ENDLESS_READ)
    graph = server.graph()
    graph.query("UNWIND range(1, 30000) AS i CREATE (:A {i: i, text: 'w' + i})-[:R]->()")
    graph.query("CREATE INDEX FOR (a:A) ON (a.i)")
    graph.query("CREATE FULLTEXT INDEX FOR (a:A) ON (a.text)")
    graph.query(
        "LOAD CSV FROM 'file://rows.csv' AS row CREATE ({id: randomUUID(), at: datetime()})"
    )
    server.redis("BGSAVE")
    wait_until(lambda: server.redis.info("persistence")["rdb_bgsave_in_progress"] == "0")
    assert server.redis.info("persistence")["rdb_last_bgsave_status"] == "ok"
    server.redis("DEBUG", "RELOAD", "NOSAVE")
    assert graph.value("CALL db.idx.fulltext.queryNodes('A', 'w7') YIELD node RETURN node.i") == 7


@on_linux
def test_workers_have_a_lower_priority_and_all_the_cores(start_server):
    cores = os.sched_getaffinity(0)
    server = start_server("--server_cpulist", min(cores))
    for key in "abc":
        server.connect().send("GRAPH.QUERY", key, ENDLESS_READ)
    wait_until(lambda: server.counter("running_queries") == 3)
    assert len(workers(server)) >= 3
    for worker in workers(server):
        assert os.sched_getaffinity(worker) == cores
        assert os.getpriority(os.PRIO_PROCESS, worker) == min(os.nice(0) + 5, 19)
