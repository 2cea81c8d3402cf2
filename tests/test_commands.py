"""Each command's arguments, replies and refusals."""

import struct

import pytest
from support import Graph, ReplyError, free_port, module_path, wait_until
from support.workloads import ENDLESS_READ, ON_A_WORKER, bulk_blob, busywork

EMPTY_KEY = "ERR Invalid graph operation on empty key"
WRONG_TYPE = "WRONGTYPE Operation against a key holding the wrong kind of value"
UNIQUE = "UNIQUE NODE A PROPERTIES 1 x"


def refusal(redis, *command):
    with pytest.raises(ReplyError) as error:
        redis(*command)
    return str(error.value)


def pairs(flat):
    return dict(zip(flat[::2], flat[1::2], strict=True))


def test_the_module_is_named_graph(redis):
    assert "graph" in [pairs(module)["name"] for module in redis("MODULE", "LIST")]


@pytest.mark.parametrize(
    "command",
    [
        "GRAPH.RO_QUERY g RETURN_1",
        "GRAPH.EXPLAIN g RETURN_1",
        "GRAPH.COPY g h",
        "GRAPH.SLOWLOG g",
        "GRAPH.MEMORY USAGE g",
        "GRAPH.BULK g 0 0 0 0",
        f"GRAPH.CONSTRAINT DROP g {UNIQUE}",
    ],
)
def test_commands_that_need_a_graph(redis, command):
    words = [word.replace("RETURN_", "RETURN ") for word in command.split()]
    assert refusal(redis, *words) == EMPTY_KEY
    assert redis("DBSIZE") == 0
    redis("SET", "g", 1)
    assert refusal(redis, *words) == WRONG_TYPE


def test_a_query_creates_its_key(redis, graph):
    graph.query("RETURN 1")
    assert redis("TYPE", "g") == "graphdata"
    assert redis("GRAPH.DELETE", "g") == "OK"
    assert refusal(redis, "GRAPH.DELETE", "g") == EMPTY_KEY
    redis("SET", "g", 1)
    assert graph.error("RETURN 1") == WRONG_TYPE
    assert refusal(redis, "GRAPH.DELETE", "g") == EMPTY_KEY


@pytest.mark.parametrize(
    "name",
    [
        "QUERY",
        "RO_QUERY",
        "EXPLAIN",
        "PROFILE",
        "BULK",
        "CONSTRAINT",
        "DELETE",
        "COPY",
        "MEMORY",
        "SLOWLOG",
        "CONFIG",
        "UDF",
    ],
)
def test_missing_arguments(redis, name):
    expected = f"ERR wrong number of arguments for 'graph.{name}' command"
    assert refusal(redis, f"GRAPH.{name}") == expected


@pytest.mark.parametrize("padding", ["", " " * 50_000], ids=["short", "long"])
def test_ro_query_refuses_writes(graph, padding):
    graph.query("RETURN 1")
    for write in ["CREATE ()", "CREATE INDEX FOR (a:A) ON (a.x)", "CALL { CREATE () } RETURN 1"]:
        with pytest.raises(ReplyError, match="only on read-only queries"):
            graph.read(write + padding)


def test_query_options(graph):
    assert graph.query("RETURN 1", None, "nonsense", "timeout", 1000).rows == [[1]]
    for bad in [("TIMEOUT",), ("TIMEOUT", -1), ("TIMEOUT", "x")]:
        assert graph.error("RETURN 1", None, *bad) == "Failed to parse query timeout value"
    assert graph.error("RETURN 1", None, "version", "x") == "Failed to parse graph version value"


def test_a_stale_schema_version_stops_the_query(redis, graph):
    graph.query("CREATE (:A)", None, "version", 0)
    error, version = redis("GRAPH.QUERY", "g", "CREATE (:A)", "version", 0)
    assert isinstance(error, ReplyError) and str(error) == "version mismatch"
    assert graph.query("MATCH (n) RETURN count(n)", None, "version", version).rows == [[1]]


def test_list_finds_graphs_in_every_database(server, redis):
    redis("DEBUG", "POPULATE", 200_000)
    for database, name in [(0, "a"), (0, "gone"), (3, "b"), (15, "c")]:
        redis("SELECT", database)
        redis("GRAPH.QUERY", name, "RETURN 1")
    redis("SELECT", 0)
    redis("RENAME", "gone", "renamed")
    assert redis("GRAPH.LIST") == ["a", "renamed", "b", "c"]
    redis("MULTI")
    redis("GRAPH.LIST")
    redis("EXISTS", "a")
    assert redis("EXEC") == [["a", "renamed", "b", "c"], 1]


def test_a_copy_is_independent(redis, graph):
    graph.query("CREATE (:A {x: 1})")
    assert redis("GRAPH.COPY", "g", "h") == "OK"
    assert refusal(redis, "GRAPH.COPY", "g", "h") == "destination key already exists"
    graph.query("MATCH (a) SET a.x = 2")
    assert Graph(redis, "h").value("MATCH (a) RETURN a.x") == 1


def test_constraints(redis, graph):
    create, drop = (f"GRAPH.CONSTRAINT {verb} g {UNIQUE}".split() for verb in ("CREATE", "DROP"))
    assert refusal(redis, *create) == "missing supporting exact-match index"
    graph.query("CREATE INDEX FOR (a:A) ON (a.x)")
    assert redis(*create) == "PENDING"
    assert refusal(redis, *create) == "Constraint already exists"
    twins = "CREATE (:A {x: 1}), (:A {x: 1})"
    assert graph.error(twins) == "unique constraint violation on node of type A"
    assert redis(*drop) == "OK"
    graph.query(twins)
    assert refusal(redis, *drop) == "Unable to drop constraint, no such constraint."


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("MAKE g UNIQUE NODE A PROPERTIES 1 x", "Invalid constraint operation"),
        ("CREATE g RARE NODE A PROPERTIES 1 x", "Invalid constraint type"),
        ("CREATE g UNIQUE PATH A PROPERTIES 1 x", "Invalid constraint entity type"),
        ("CREATE g UNIQUE NODE A KEYS 1 x", "missing PROPERTIES argument"),
        ("CREATE g UNIQUE NODE A PROPERTIES 0", "must be an integer between 1 and 255"),
        ("CREATE g UNIQUE NODE A PROPERTIES 2 x", "doesn't match property count"),
        ("CREATE g UNIQUE NODE A PROPERTIES 2 x x", "Properties cannot contain duplicates"),
    ],
)
def test_malformed_constraints(redis, words, error):
    assert error in refusal(redis, "GRAPH.CONSTRAINT", *words.split())
    assert redis("DBSIZE") == 0


def test_bulk_calls_are_atomic(redis, graph):
    nodes = bulk_blob("A", ["x"], b"".join(struct.pack("<Bq", 4, x) for x in (10, 20)))
    edges = bulk_blob("R", [], struct.pack("<QQ", 0, 1))
    assert "Bulk insert" in refusal(redis, "GRAPH.BULK", "g", "BEGIN", 2, 0, 1, 0, nodes[:-1])
    assert redis("DBSIZE") == 0

    first = ("GRAPH.BULK", "g", "BEGIN", 2, 0, 1, 0, nodes)
    assert redis(*first) == "2 nodes created, 0 edges created"
    assert "cannot be created, as key 'g' already exists" in refusal(redis, *first)
    assert "Bulk insert" in refusal(redis, "GRAPH.BULK", "g", 2, 1, 1, 1, nodes, edges[:-1])
    assert redis("GRAPH.BULK", "g", 0, 1, 0, 1, edges) == "0 nodes created, 1 edges created"
    assert graph.rows("MATCH (a) OPTIONAL MATCH (a)-->(b) RETURN a.x, b.x ORDER BY a.x") == [
        [10, 20],
        [20, None],
    ]


def test_bulk_begin_does_not_overwrite_a_key_made_meanwhile(server, redis):
    loader, other = server.connect(), server.connect()
    with server.frozen():
        loader.send("GRAPH.BULK", "g", "BEGIN", 0, 0, 0, 0)
        other.send("SET", "g", "mine")
    with pytest.raises(ReplyError, match="already exists"):
        loader.read()
    assert redis("GET", "g") == "mine"


def test_config_get_and_set(redis, graph):
    assert redis("GRAPH.CONFIG", "get", "resultset_size") == ["RESULTSET_SIZE", -1]
    assert redis("GRAPH.CONFIG", "SET", "RESULTSET_SIZE", 2, "CMD_INFO", "no") == "OK"
    settings = dict(redis("GRAPH.CONFIG", "GET", "*"))
    assert (settings["RESULTSET_SIZE"], settings["CMD_INFO"]) == (2, 0)
    assert graph.rows("UNWIND [1, 2, 3] AS x RETURN x") == [[1], [2]]


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("GET NOTHING", "Unknown configuration field"),
        ("PUT TIMEOUT 1", "Unknown subcommand for GRAPH.CONFIG"),
        ("SET TIMEOUT", "wrong number of arguments"),
        ("SET RESULTSET_SIZE 5 TIMEOUT x", "Failed to set config value TIMEOUT to x"),
        ("SET RESULTSET_SIZE 5 THREAD_COUNT 1", "cannot be set at run-time"),
        ("SET IMPORT_FOLDER /", "cannot be set at run-time"),
        ("SET TIMEOUT_MAX 5 TIMEOUT_DEFAULT 6", "cannot be set to a value higher than TIMEOUT_MAX"),
        ("SET TIMEOUT_MAX 5 TIMEOUT 1", "The TIMEOUT configuration parameter is deprecated"),
    ],
)
def test_a_refused_config_command_changes_nothing(redis, words, error):
    before = redis("GRAPH.CONFIG", "GET", "*")
    assert error in refusal(redis, "GRAPH.CONFIG", *words.split())
    assert redis("GRAPH.CONFIG", "GET", "*") == before


def test_every_falkordb_setting_is_accepted_at_load(start_server):
    numbers = (
        "TIMEOUT TIMEOUT_DEFAULT TIMEOUT_MAX CACHE_SIZE OMP_THREAD_COUNT THREAD_COUNT "
        "RESULTSET_SIZE VKEY_MAX_ENTITY_COUNT MAX_QUEUED_QUERIES QUERY_MEM_CAPACITY JS_HEAP_SIZE "
        "DELTA_MAX_PENDING_CHANGES NODE_CREATION_BUFFER MAX_INFO_QUERIES EFFECTS_THRESHOLD "
        "JS_STACK_SIZE"
    )
    given = dict.fromkeys(numbers.split(), 3) | {"IMPORT_FOLDER": "/a", "TEMP_FOLDER": "/b"}
    given["BOLT_PORT"] = free_port()
    switches = dict.fromkeys(["ASYNC_DELETE", "CMD_INFO", "DELAY_INDEXING"], "yes")
    server = start_server(
        module_args=[word for pair in (given | switches).items() for word in pair]
    )
    expected = given | dict.fromkeys(switches, 1)
    assert expected.items() <= dict(server.redis("GRAPH.CONFIG", "GET", "*")).items()


@pytest.mark.parametrize("arguments", [["TIMEOUTS", 1], ["TIMEOUT"], ["THREAD_COUNT", 0]])
def test_a_bad_module_argument_is_named(start_server, arguments):
    with pytest.raises(RuntimeError, match=f"bad module arguments.*{arguments[0]}"):
        start_server(module_args=arguments)


def test_the_module_loads_into_a_running_server(start_server):
    server = start_server("--enable-module-command", "local", module=False)
    assert "Error loading" in refusal(server.redis, "MODULE", "LOAD", module_path(), "WRONG", 1)
    server.redis("MODULE", "LOAD", module_path())
    assert server.graph().value(ON_A_WORKER + "CREATE () RETURN 1") == 1


def test_slowlog(redis, graph):
    graph.error(ENDLESS_READ, {"a": 1}, "TIMEOUT", 20)
    [[_, command, query, milliseconds, parameters]] = redis("GRAPH.SLOWLOG", "g")
    assert (command, query.strip()) == ("GRAPH.QUERY", ENDLESS_READ)
    assert float(milliseconds) >= 20 and parameters.strip() == "CYPHER `a`=1"
    assert refusal(redis, "GRAPH.SLOWLOG", "g", "SHOW") == "Unknown subcommand"
    assert redis("GRAPH.SLOWLOG", "g", "RESET") == "OK"
    assert redis("GRAPH.SLOWLOG", "g") == []


def test_info_lists_running_and_waiting_queries(start_server):
    server = start_server(module_args=["THREAD_COUNT", 1])
    for _ in range(2):
        server.connect().send("GRAPH.QUERY", "g", ENDLESS_READ)
    wait_until(lambda: server.counter("running_queries") == server.counter("waiting_queries") == 1)
    sections = pairs(server.redis("GRAPH.INFO"))
    assert list(sections) == ["# Running queries", "# Waiting queries", "Object Pool"]
    for [entry] in (sections["# Running queries"], sections["# Waiting queries"]):
        assert (pairs(entry)["Graph name"], pairs(entry)["Query"]) == ("g", ENDLESS_READ)
    assert server.redis("GRAPH.INFO", "objectpool")[0] == "Object Pool"
    assert server.redis("GRAPH.INFO", "nothing") == "no section found"


def test_info_graph_counts_queries(start_server):
    server = start_server()
    graph = server.graph()
    graph.query("CREATE ()")
    graph.query(busywork(100_000) + "RETURN 1")
    graph.error("RETURN 1 / 0")
    names = ["reads", "writes", "commits", "background_queries", "failed_queries"]
    assert [server.counter(name) for name in names] == [1] * len(names)
    assert 0 < server.counter("read_p50_usec") <= server.counter("read_max_usec")


def test_memory_usage(redis, graph):
    # About 3.4 MiB, so that the plans, which only MEMORY USAGE counts, do not change the megabyte.
    graph.query("UNWIND range(1, 3400) AS i CREATE (:A {s: toString(i) + $s})", {"s": "x" * 1000})
    usage = pairs(redis("GRAPH.MEMORY", "USAGE", "g", "SAMPLES", 10))
    assert usage["total_graph_sz_mb"] == redis("MEMORY", "USAGE", "g") >> 20 >= 2
    assert pairs(usage["amortized_node_attributes_by_label_sz_mb"])["A"] >= 2
    assert usage["amortized_unlabeled_nodes_attributes_sz_mb"] == 0
    assert pairs(redis("GRAPH.MEMORY", "USAGE", "g", 10)) == usage


def test_commands_describe_themselves(redis):
    names = redis("COMMAND", "LIST", "FILTERBY", "MODULE", "graph")
    documents = pairs(redis("COMMAND", "DOCS", *names))
    assert len(documents) == len(names) > 10
    assert all(pairs(document)["summary"] for document in documents.values())
    for command, keys in [
        ("GRAPH.QUERY g q --compact", ["g"]),
        ("GRAPH.COPY g h", ["g", "h"]),
        ("GRAPH.MEMORY USAGE g", ["g"]),
        (f"GRAPH.CONSTRAINT CREATE g {UNIQUE}", ["g"]),
    ]:
        assert redis("COMMAND", "GETKEYS", *command.split()) == keys


@pytest.mark.parametrize("rules", ["+@all -@admin %R~*", "+@read +@scripting +@connection ~*"])
def test_a_read_only_user_can_read_and_cannot_write(start_server, rules):
    server = start_server()
    if "@read" in rules and "graph.QUERY" not in server.redis("ACL", "CAT", "write"):
        pytest.skip("modules cannot put commands in ACL categories before Redis 7.2")
    server.graph().query("CREATE ()")
    server.redis("ACL", "SETUSER", "reader", "on", "nopass", *rules.split())
    reader = server.graph()
    reader.redis("AUTH", "reader", "")
    for command in [
        ["GRAPH.QUERY", "g", "CREATE ()"],
        ["GRAPH.PROFILE", "g", "CREATE ()"],
        ["GRAPH.DELETE", "g"],
        ["GRAPH.COPY", "g", "h"],
        ["GRAPH.BULK", "h", "BEGIN", 0, 0, 0, 0],
        ["GRAPH.EFFECT", "g", "x"],
        f"GRAPH.CONSTRAINT CREATE g {UNIQUE}".split(),
    ]:
        assert refusal(reader.redis, *command).startswith("NOPERM")
    refusal(reader.redis, "EVAL", "return redis.call('GRAPH.QUERY', 'g', 'CREATE ()')", 0)
    refusal(reader.redis, "GRAPH.RO_QUERY", "g", "CREATE ()")
    assert reader.redis("GRAPH.EXPLAIN", "g", "CREATE ()")
    assert reader.read("MATCH (n) RETURN count(n)").rows == [[1]]
