"""Indexed point reads and single writes, per second, beside Redis's own GET and SET."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from ..answers import check, plain
from ..data.dataset import Dataset
from ..options import FALKORDB, SEMIGRAPH
from ..results import Comparison, Row, Table, Targets, Unit, quotient
from ..run import Run
from ..systems import traffic, wire
from ..systems.server import Server

# redis-benchmark pads numbers with zeros, which Cypher would read as octal, so keys start with 1.
FIRST_KEY = 10**12
KEY = "1__rand_int__"
SECONDS = 1.5


@dataclass(frozen=True)
class Request:
    name: str
    text: str
    counter: str = ""
    """For a write: a query whose result each request raises by one."""


def _both_ways(name: str, text: str, counter: str = "") -> list[Request]:
    header = " ".join(f"{key}={KEY}" for key in "ab" if f"${key}" in text)
    return [
        Request(f"{name}, parameters", f"CYPHER {header} {text}", counter),
        Request(f"{name}, pasted literals", text.replace("$a", KEY).replace("$b", KEY), counter),
    ]


PERSON = "MATCH (a:Person {key: $a})"
READS = _both_ways("point read", f"{PERSON} RETURN a.name, a.age")
WRITES = [
    *_both_ways(
        "set a property", f"{PERSON} SET a.age = a.age + 1", "MATCH (p:Person) RETURN sum(p.age)"
    ),
    *_both_ways("create a node", "CREATE (:Event {at: $a})", "MATCH (e:Event) RETURN count(e)"),
    *_both_ways(
        "create a relationship",
        f"{PERSON}, (b:Person {{key: $b}}) CREATE (a)-[:FOLLOWS]->(b)",
        "MATCH ()-[f:FOLLOWS]->() RETURN count(f)",
    ),
]
HUB_WRITE = Request(
    "create a relationship to a hub",
    f"CYPHER a={KEY} {PERSON}, (hub:Person {{key: {FIRST_KEY}}}) CREATE (a)-[:FOLLOWS]->(hub)",
    WRITES[-1].counter,
)


def tables(run: Run) -> Iterator[Table]:
    plain_rates: dict[str, float] = {}

    def on(
        dataset: str, requests: Sequence[Request], server: Server
    ) -> Iterator[tuple[str, float]]:
        keys = add_keys(server, run.dataset(dataset))
        if server.name == SEMIGRAPH and not plain_rates:
            for command in (["SET", f"key:{KEY}", "value"], ["GET", f"key:{KEY}"]):
                plain_rates[command[0]] = traffic.request_rate(server.port, command, keys, SECONDS)[
                    0
                ]
        for request in requests:
            if run.wants(request.name):
                yield request.name, rate(server, request, keys)

    rows: list[Row] = []
    for dataset, requests in (("rmat", READS + WRITES), ("star", [HUB_WRITE])):
        names = [request.name for request in requests]
        rows += run.on_each_server(names, partial(on, dataset, requests), dataset)
    method = (
        f"redis-benchmark with {traffic.CONNECTIONS} connections and no pipelining, on the R-MAT"
        f" graph. The hub has {run.options.sized(1_000_000):,} relationships."
    )
    yield Comparison("Point reads and single writes", Unit.PER_SECOND, {FALKORDB: 3}, rows, method)

    targets = []
    for row in rows:
        if ours := row.figures.get(SEMIGRAPH):
            command, goal = ("GET", 0.7) if any(r.name == row.name for r in READS) else ("SET", 0.5)
            name = f"{row.name}, over {command}"
            theirs = plain_rates[command]
            targets.append(quotient(name, ours.value, theirs, Unit.PER_SECOND, at_least=goal))
    yield Targets("Beside Redis's own GET and SET", targets)


def add_keys(server: Server, dataset: Dataset) -> int:
    """Gives each person an indexed key, checks the point read, and returns the number of keys."""
    server.write(f"MATCH (p:Person) SET p.key = p.id + {FIRST_KEY}")
    server.create_index("CREATE INDEX FOR (p:Person) ON (p.key)")
    server.save_and_restart()
    people = dataset.nodes["Person"]
    for request in READS:
        for node in people["id"][:: len(people["id"]) // 50]:
            rows = server.rows(request.text.replace(KEY, str(FIRST_KEY + node)))
            check(rows, plain([(people["name"][node], people["age"][node])]))
    return dataset.count("Person")


def rate(server: Server, request: Request, keys: int) -> float:
    command = "GRAPH.QUERY" if request.counter else "GRAPH.RO_QUERY"
    before = server.rows(request.counter)[0][0] if request.counter else 0
    per_second, sent = traffic.request_rate(
        server.port, [command, wire.GRAPH, request.text, "--compact"], keys, SECONDS
    )
    if request.counter:
        check(server.rows(request.counter), [(before + sent,)])
    return per_second
