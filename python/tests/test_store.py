"""A folder's server starts with its first user, is shared, and ends with the last."""

import os
import shutil
import signal
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import falkordb
import pytest
import redis

import semigraph
from semigraph.store import free_port

WRITER = """
import semigraph
db = semigraph.open("store")
print(db.connection.info()["process_id"])
for n in range(100_000):
    db.select_graph("g").query("CREATE (:N {n: $n})", {"n": n})
    print(n)
"""


def server_id(db):
    return db.connection.info()["process_id"]


def status(process, field):
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(line.split()[1] for line in lines if line.startswith(f"{field}:"))


def has_ended(process):
    try:
        return status(process, "State") == "Z"
    except OSError:
        return True


def count(db):
    return db.select_graph("g").query("MATCH (n) RETURN count(n)").result_set[0][0]


@pytest.mark.parametrize("folder", ["store", 'a "b" \\ é\n#', "long" * 40])
def test_data_outlives_the_server(folder):
    with semigraph.open(folder) as db:
        graph = db.select_graph("g")
        assert isinstance(db, falkordb.FalkorDB) and isinstance(graph, falkordb.Graph)
        graph.query("CREATE (:Film {title: $t})", {"t": "Tides"})
        process = server_id(db)
        config = db.connection.config_get("*")
        assert (config["port"], config["appendonly"]) == ("0", "yes")
        assert stat.S_IMODE(os.stat(config["unixsocket"]).st_mode) == 0o600
        with semigraph.connect(db.url) as other:
            assert count(other) == 1
    assert has_ended(process) and not os.path.exists(config["unixsocket"])
    db.close()
    with semigraph.open(folder) as db:
        assert count(db) == 1


@pytest.mark.parametrize("victim", ["user", "server", "keeper"])
def test_a_kill_ends_the_server_and_loses_no_acknowledged_write(victim, start, wait_until):
    writer = start(python=WRITER)
    server = int(writer.stdout.readline())
    acknowledged = [writer.stdout.readline() for _ in range(50)]
    processes = {"user": writer.pid, "server": server, "keeper": int(status(server, "PPid"))}
    os.kill(processes[victim], signal.SIGKILL)
    wait_until(lambda: has_ended(server))
    acknowledged += writer.stdout.readlines()
    with semigraph.open("store") as db:
        assert count(db) - len(acknowledged) in (0, 1)


def test_a_second_process_shares_the_server_and_may_outlive_the_first(start):
    writer = start(python=WRITER)
    server = int(writer.stdout.readline())
    writer.stdout.readline()
    with semigraph.open("store") as db:
        assert server_id(db) == server
        writer.kill()
        writer.wait()
        assert count(db) > 0
    assert has_ended(server)


def test_users_that_come_and_go_at_once_all_find_a_server():
    def visit(_):
        with semigraph.open("store") as db:
            db.select_graph("g").query("CREATE ()")
            return server_id(db)

    with ThreadPoolExecutor(4) as users:
        servers = set(users.map(visit, range(24)))
    assert all(map(has_ended, servers))
    with semigraph.open("store") as db:
        assert count(db) == 24


def test_settings_reach_the_module_and_the_server_and_are_never_ignored():
    settings = {"TIMEOUT_DEFAULT": 5000, "maxmemory": "1gb"}
    with semigraph.open("store", settings=settings) as db:
        assert db.config_get("TIMEOUT_DEFAULT") == 5000
        assert db.connection.config_get("maxmemory") == {"maxmemory": str(1 << 30)}
        semigraph.open("store", settings=settings).close()
        with pytest.raises(semigraph.StoreError, match="started without maxmemory 2gb, a port"):
            semigraph.open("store", tcp=True, settings={"maxmemory": "2gb"})
        with pytest.raises(semigraph.StoreError, match="bolt=True"):
            _ = db.bolt_url
        assert db.connection.ping()


def test_a_server_that_cannot_start_says_why():
    with pytest.raises(semigraph.StoreError, match="NO_SUCH_SETTING"):
        semigraph.open("store", settings={"NO_SUCH_SETTING": 1})
    with pytest.raises(semigraph.StoreError, match="'daemonize' is not a setting"):
        semigraph.open("store", settings={"daemonize": "yes"})
    Path("file").touch()
    with pytest.raises(semigraph.StoreError, match="Cannot use .*file as a store"):
        semigraph.open("file")
    semigraph.open("store").close()


def test_a_server_whose_socket_is_gone_is_reported():
    with semigraph.open("store") as db:
        os.unlink(db.connection.config_get("unixsocket")["unixsocket"])
        with pytest.raises(semigraph.StoreError, match="cannot be reached"):
            semigraph.open("store")


def test_a_port_needs_the_password():
    with semigraph.open("store", tcp=True) as db, semigraph.connect(db.url) as other:
        assert server_id(other) == server_id(db)
        with pytest.raises(redis.AuthenticationError):
            semigraph.connect(f"redis://{db.url.rpartition('@')[2]}")


def test_a_dump_in_a_new_folder_is_loaded_once():
    with semigraph.open("old") as db:
        db.select_graph("g").query("CREATE (), ()")
        db.connection.save()
    os.mkdir("new")
    shutil.copy("old/dump.rdb", "new")
    for expected in [2, 3]:
        with semigraph.open("new") as db:
            assert count(db) == expected
            db.select_graph("g").query("CREATE ()")


def test_serve_runs_until_it_is_interrupted(start, cli):
    port = free_port()
    options = ["--port", port, "--bolt-port", 0]
    serve = start("serve", "store", *options, "--set", "TIMEOUT_MAX", 900)
    assert any(line.endswith(f"at redis://127.0.0.1:{port}\n") for line in serve.stdout)
    with semigraph.connect(f"redis://127.0.0.1:{port}") as db, semigraph.open("store") as local:
        server = server_id(db)
        assert server == server_id(local) and db.config_get("TIMEOUT_MAX") == 900
    assert "Address already in use" in cli("serve", "other", *options, fails=True)
    serve.terminate()
    assert serve.wait() == 0 and has_ended(server)
