"""Messages, states and limits, through a bare client."""

import random
import socket
import time

import pytest
from support import wait_until
from support.bolt import (
    MAGIC,
    Failure,
    Packed,
    Structure,
    bolt_port,
    chunked,
    handshake,
    pack,
    query,
    request,
)

VERSIONS = [(4, 3), (4, 4), *((5, minor) for minor in (0, 1, 2, 3, 4, 6, 7, 8))]
ENDLESS = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b WITH a WHERE a * b < 0"


def code_of(action, *arguments, **options):
    with pytest.raises(Failure) as caught:
        action(*arguments, **options)
    return caught.value.code.removeprefix("Neo.")


def connect(server):
    return socket.create_connection(("127.0.0.1", bolt_port(server)), timeout=20)


def test_nothing_listens_without_the_setting(start_server):
    assert "Bolt" not in (server := start_server()).log()
    assert server.redis("GRAPH.CONFIG", "GET", "BOLT_PORT") == ["BOLT_PORT", 65535]


def test_a_port_that_is_taken_stops_the_load(server, start_server):
    with pytest.raises(RuntimeError, match=f"cannot listen for Bolt on .*:{bolt_port(server)}"):
        start_server(module_args=["BOLT_PORT", bolt_port(server)])


@pytest.mark.parametrize(
    "offers, chosen",
    [
        ("000001FF 00080805 00020404 00000003", "00000805"),
        ("00030304 00000004 00000003 00000002", "00000304"),
        ("00010505 00000000 00000000 00000000", "00000405"),
        ("00000505 00000006 00000204 00000003", "00000000"),
    ],
)
def test_the_best_version_of_the_first_fitting_offer_is_chosen(server, offers, chosen):
    with connect(server) as client:
        client.sendall(MAGIC + bytes.fromhex(offers))
        assert client.recv(8) == bytes.fromhex(chosen)


@pytest.mark.parametrize("version", VERSIONS)
def test_each_version_has_its_own_forms(server, dial, version):
    bolt = dial(server, version).log_on()
    text = "CREATE (a:A {x: 1})-[r:R]->(a) RETURN a, r, datetime('1970-01-01T01:00+01:00')"
    answer = bolt.run(text)
    [[node, edge, moment]] = answer.rows
    assert node.fields[:3] == [0, ["A"], {"x": 1}]
    if version < (5, 0):
        assert (len(node.fields), len(edge.fields)) == (3, 5)
        assert moment == Structure("F", [3600, 0, 3600])
    else:
        [ids] = bolt.run("MATCH (a)-[r]->() RETURN elementId(a), elementId(r)").rows
        assert (node.fields[3:], edge.fields[5:]) == ([ids[0]], [ids[1], ids[0], ids[0]])
        assert ids[0] != ids[1]
        assert moment == Structure("I", [0, 0, 3600])
    assert ("statuses" in answer.summary) == (version >= (5, 6))
    bolt.send(request("RUN", "RETURN", {}, {}))
    kind, failure = bolt.receive()
    assert kind == "FAILURE"
    assert ("gql_status" in failure, "code" in failure) == (version >= (5, 7), version < (5, 7))


def test_a_named_zone_travels_on_either_clock_in_bolt_4(server, dial):
    local = Structure("f", [7200, 5, "Europe/Oslo"])
    utc = Structure("i", [3600, 5, "Europe/Oslo"])
    for hello, value in [({}, local), ({"patch_bolt": ["utc"]}, utc)]:
        bolt = dial(server, (4, 4)).log_on(**hello)
        assert bolt.run("RETURN $t, $t.epochSeconds", {"t": value}).rows == [[value, 3600]]


def test_requests_may_be_cut_anywhere(server, dial):
    bolt = dial(server).log_on()
    run = pack(Structure("\x10", ["RETURN $x", {"x": "é" * 20}, {}]))
    for byte in b"\0\0" + chunked(run, size=3) + b"\0\0" + request("PULL", {"n": 1}):
        bolt.send(bytes([byte]))
    assert (bolt.success()["fields"], bolt.rows()[0]) == (["$x"], [["é" * 20]])


def test_a_long_pipeline_is_answered_in_order(bolt):
    texts = ["RETURN $i", "CREATE () RETURN $i", "UNWIND range(1, 30000) AS x RETURN max($i)"]
    bolt.send(b"".join(query(texts[i % 50 % 3], {"i": i}) for i in range(150)))
    for i in range(150):
        bolt.success()
        assert bolt.rows()[0] == [[i]]


@pytest.mark.parametrize("size", [65529, 65530, 65531, 131064, 300_000])
def test_a_record_may_need_several_chunks(bolt, size):
    rows = bolt.run("UNWIND [$s, 'a', $s] AS s RETURN s", {"s": "x" * size}).rows
    assert rows == [["x" * size], ["a"], ["x" * size]]


def test_pages_of_any_size_give_each_row_once(bolt):
    bolt.ask("RUN", "UNWIND range(1, 40000) AS i RETURN i", {}, {})
    sizes, seen, page = random.Random(1), [], {"has_more": True}
    while page.get("has_more"):
        bolt.send(request("PULL", {"n": (size := sizes.choice([1, 7, 1000, 9000]))}))
        rows, page = bolt.rows()
        assert len(rows) == min(size, 40000 - len(seen))
        seen += rows
    assert seen == [[i] for i in range(1, 40001)]


def test_results_of_a_transaction_are_read_in_any_order(bolt):
    bolt.ask("BEGIN", {})
    first = bolt.ask("RUN", "UNWIND [1, 2, 3] AS i RETURN i", {}, {})["qid"]
    bolt.ask("RUN", "UNWIND [4, 5] AS i CREATE ({i: i}) RETURN i", {}, {})
    assert bolt.ask("DISCARD", {"n": 1, "qid": first}) == {"has_more": True}
    assert bolt.ask("DISCARD", {"n": -1})["stats"] == {"nodes-created": 2, "properties-set": 2}
    bolt.send(request("PULL", {"n": 2, "qid": first}))
    rows, summary = bolt.rows()
    assert (rows, summary["type"], "bookmark" in summary) == ([[2], [3]], "r", False)
    bolt.ask("COMMIT")
    assert bolt.run("MATCH (n) RETURN count(n)").rows == [[2]]


def test_a_failure_ends_the_transaction_and_all_is_ignored_until_a_reset(bolt):
    bolt.send(request("BEGIN", {}) + query("CREATE ()") + query("RETURN 1 / 0"))
    bolt.send(query("CREATE ()") + request("COMMIT") + request("RESET"))
    kinds = [bolt.receive()[0] for _ in range(9)]
    assert kinds == ["SUCCESS"] * 3 + ["FAILURE"] + ["IGNORED"] * 4 + ["SUCCESS"]
    assert bolt.run("MATCH (n) RETURN n").rows == []


@pytest.mark.parametrize("ending", ["RETURN a", "CREATE ()"])
@pytest.mark.parametrize("leaves", [False, True])
def test_a_reset_or_a_hang_up_stops_the_running_query(server, bolt, ending, leaves):
    bolt.send(query(f"{ENDLESS} {ending}") + query("CREATE ()"))
    wait_until(lambda: server.counter("running_queries") == 1)
    if leaves:
        bolt.close()
    else:
        bolt.send(request("RESET"))
        assert [bolt.receive()[0] for _ in range(5)] == ["IGNORED"] * 4 + ["SUCCESS"]
        assert bolt.run("MATCH (n) RETURN n").rows == []
    wait_until(lambda: server.counter("running_queries") == 0, 10)


@pytest.mark.parametrize("parting", [b"", request("GOODBYE")])
def test_a_client_that_leaves_frees_the_writer(server, dial, bolt, parting):
    bolt.ask("BEGIN", {})
    bolt.run("CREATE (:Lost)")
    other = dial(server).log_on()
    other.send(query("CREATE (:Kept)"))
    wait_until(lambda: server.counter("waiting_queries") == 1)
    bolt.send(parting) if parting else bolt.close()
    other.success()
    other.success()
    assert other.run("MATCH (n) RETURN labels(n)").rows == [[["Kept"]]]


def test_a_write_that_was_reset_while_it_waited_never_happens(server, dial, bolt):
    bolt.ask("BEGIN", {})
    bolt.run("CREATE ()")
    other = dial(server).log_on()
    other.send(query("CREATE (:Unwanted)"))
    wait_until(lambda: server.counter("waiting_queries") == 1)
    other.send(request("RESET"))
    assert [other.receive()[0] for _ in range(3)] == ["IGNORED", "IGNORED", "SUCCESS"]
    bolt.ask("COMMIT")
    assert other.run("CREATE () WITH 1 AS one MATCH (n:Unwanted) RETURN n").rows == []


@pytest.mark.parametrize(
    "message",
    [
        request("PULL", {"n": -1}),
        request("COMMIT"),
        request("HELLO", {}),
        request("RUN", "RETURN 1"),
        request("RUN", 1, {}, {}),
        request("RUN", "RETURN 1", [], {}),
        request("RUN", Packed(b"\x81\xff"), {}, {}),
        request("RUN", "RETURN 1", {"a": Packed(b"\xc4")}, {}),
        request("RUN", "RETURN 1", {"a": Packed(b"\xd6\x7f\xff\xff\xff")}, {}),
        request("RUN", "RETURN 1", {"a": Structure("N", [1, [], {}, ""])}, {}),
        request("RUN", "RETURN 1", {"a": "x" * 20_000, "b": Structure("?", [])}, {}),
        chunked(b"\xb0\x0f\x00"),
        chunked(b"\xb0\x55"),
        chunked(b"\x01"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_a_broken_protocol_gets_a_failure_and_is_closed(bolt, message):
    bolt.send(message)
    assert code_of(bolt.success) == "ClientError.Request.Invalid"
    assert bolt.is_closed()


@pytest.mark.parametrize(
    "value",
    [
        Packed(b"\x91" * 1_000_000 + b"\x01"),
        Structure("D", [2**62]),
        Structure("t", [-1]),
        Structure("T", [86_400 * 10**9, 0]),
        Structure("I", [2**63 - 1, 0, 2**40]),
        Structure("i", [0, 0, "Nowhere/Much"]),
        Structure("X", [1234, 0.0, 0.0]),
        Structure("Y", [7203, 0.0, 0.0, 0.0]),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_a_value_that_cannot_be_is_refused_and_the_connection_lasts(bolt, value):
    assert code_of(bolt.run, "RETURN $v", {"v": value}) == "ClientError.Statement.ArgumentError"
    assert bolt.run("RETURN 1").rows == [[1]]


@pytest.mark.parametrize("message", [query("RETURN 1"), request("RESET"), request("BEGIN", {})])
def test_nothing_is_served_before_the_logon_or_after_a_logoff(server, dial, message):
    fresh, greeted, gone = dial(server), dial(server), dial(server).log_on()
    greeted.ask("HELLO", {})
    gone.ask("LOGOFF")
    for bolt in (fresh, greeted, gone):
        bolt.send(message)
        assert code_of(bolt.success) == "ClientError.Request.Invalid"
        assert bolt.is_closed()


def test_the_limits_on_size_time_and_connections(start_bolt, dial):
    settings = ["BOLT_MAX_MESSAGE_SIZE", 100_000, "BOLT_MAX_CONNECTIONS", 3]
    server = start_bolt(settings=settings)
    anonymous, known, idle = dial(server), dial(server).log_on(), dial(server).log_on()
    with connect(server) as surplus:
        assert surplus.recv(1) == b""
    assert server.counter("bolt_refused_connections") == 1

    with pytest.raises(Failure, match="limit of 16384 bytes"):
        anonymous.ask("HELLO", {"user_agent": "x" * 20_000})
    assert known.run("RETURN size($s)", {"s": "x" * 90_000}).rows == [[90_000]]
    with pytest.raises(Failure, match="limit of 100000 bytes"):
        known.run("RETURN size($s)", {"s": "x" * 5_000_000})
    anonymous.close()
    known.close()
    wait_until(lambda: server.counter("bolt_connections") == 1)

    server.redis("GRAPH.CONFIG", "SET", "BOLT_HANDSHAKE_TIMEOUT", 100)
    with connect(server) as silent, connect(server) as slow:
        slow.sendall(handshake(5, 8))
        assert (silent.recv(1), len(slow.recv(4)), slow.recv(1)) == (b"", 4, b"")
    assert idle.run("RETURN 1").rows == [[1]]


def test_a_client_that_stops_reading_holds_no_thread_and_little_memory(server, dial, bolt):
    def used():
        return int(server.redis.info("memory")["used_memory"])

    before = used()
    bolt.send(query("RETURN reduce(s = 'x', i IN range(1, 20) | s + s)") * 300)
    served = -1
    while served != (served := server.counter("reads")):
        time.sleep(0.2)
    assert used() - before < 20 << 20
    assert server.counter("running_queries") == 0
    assert dial(server).log_on().run("CREATE () RETURN 1").rows == [[1]]
    for _ in range(30):
        bolt.success()
        assert bolt.rows()[0] == [["x" * 2**20]]


def test_damaged_conversations_harm_nobody(server, bolt):
    values = {"a": [1, 2.5, None, b"x", {"k": "v"}], "t": Structure("i", [1, 2, "Europe/Oslo"])}
    whole = handshake(5, 0) + request("HELLO", {}) + request("BEGIN", {"tx_timeout": 900})
    whole += query("RETURN $a, $t", values) + request("COMMIT") + request("ROUTE", {}, [], {})
    for seed in range(300):
        chance, damaged = random.Random(seed), bytearray(whole)
        for _ in range(chance.randint(1, 3)):
            damaged[chance.randrange(8, len(damaged))] = chance.randrange(256)
        with connect(server) as client:
            client.sendall(damaged)
            client.shutdown(socket.SHUT_WR)
            while client.recv(4096):
                pass
    assert bolt.run("RETURN 1").rows == [[1]]
    assert "internal error" not in server.log()
