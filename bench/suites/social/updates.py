"""Small writes, alone and mixed with reads."""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...answers import check
from ...data.dataset import Dataset
from ...data.social import END
from ...reads import Read
from ...systems import traffic, wire
from ...systems.server import Server

MIXED_CONNECTIONS = 8
MIXED_SECONDS = 4
MIXED_P50, MIXED_P99 = "mixed run, p50", "mixed run, p99"


@dataclass(frozen=True)
class Update:
    name: str
    text: str
    counted: str
    """A type of which each update makes one relationship."""


AUTHOR = "MATCH (p:Person {id: $person})"
UPDATES = [
    Update(
        "add a person",
        f"""{AUTHOR}-[:LIVES_IN]->(c:City) CREATE (:Person {{id: $id, firstName: 'ada',
        lastName: 'novak', birthday: date('1991-04-12'), created: $now}})-[:LIVES_IN]->(c)""",
        "LIVES_IN",
    ),
    Update(
        "add a like",
        f"{AUTHOR}, (m:Post {{id: $post}}) CREATE (p)-[:LIKES {{created: $now}}]->(m)",
        "LIKES",
    ),
    Update(
        "add a comment",
        f"""{AUTHOR}, (m:Post {{id: $post}}) CREATE (p)<-[:HAS_CREATOR]-
        (:Comment {{id: $id, created: $now, content: 'well said'}})-[:REPLY_OF]->(m)""",
        "REPLY_OF",
    ),
    Update(
        "add a friendship",
        f"{AUTHOR}, (o:Person {{id: $other}}) CREATE (p)-[:KNOWS {{created: $now}}]->(o)",
        "KNOWS",
    ),
]
CASES = [*(update.name for update in UPDATES), MIXED_P50, MIXED_P99]


def measure(dataset: Dataset, short: Sequence[Read], server: Server) -> Iterator[tuple[str, float]]:
    choose = random.Random(0)
    new_ids = itertools.count(dataset.count("Comment"))

    def command(update: Update) -> bytes:
        person, other = choose.sample(range(dataset.count("Person")), 2)
        post, new_id = choose.randrange(dataset.count("Post")), next(new_ids)
        values = {"person": person, "other": other, "post": post, "id": new_id, "now": END + new_id}
        used = {key: value for key, value in values.items() if f"${key}" in update.text}
        return wire.query("GRAPH.QUERY", update.text, used)

    for update in UPDATES:
        count = f"MATCH ()-[r:{update.counted}]->() RETURN count(r)"
        ((before,),) = server.rows(count)
        commands = iter([command(update) for _ in range(2000)])
        times = traffic.latencies(server.port, commands, 1, traffic.for_seconds(1))
        check(server.rows(count), [(before + len(times),)])
        yield update.name, traffic.percentile(times, 50)

    reads = [wire.query("GRAPH.RO_QUERY", r.text, values) for r in short for values in r.parameters]
    mixed = [
        choose.choice(reads) if choose.random() < 0.9 else command(choose.choice(UPDATES))
        for _ in range(200_000)
    ]
    go_on = traffic.for_seconds(MIXED_SECONDS)
    times = traffic.latencies(server.port, iter(mixed), MIXED_CONNECTIONS, go_on)
    yield MIXED_P50, traffic.percentile(times, 50)
    yield MIXED_P99, traffic.percentile(times, 99)
