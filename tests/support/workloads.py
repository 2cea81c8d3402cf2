"""Queries of a known size, for tests of scheduling."""

import struct


def busywork(rows: int) -> str:
    """The start of a query that goes through `rows` rows in little memory, and leaves one."""
    return f"UNWIND range(1, {rows}) AS busy WITH max(busy % 7) AS busy "


# Too much work to run inline, yet quick.
ON_A_WORKER = busywork(200_000)

# Runs for hours, in little memory.
FOREVER = (
    "UNWIND range(1, 1000000) AS a UNWIND range(a, a + 1000000) AS b WITH max(a * b % 7) AS busy "
)
ENDLESS_READ = FOREVER + "RETURN busy"
ENDLESS_WRITE = FOREVER + "CREATE (:Never {busy: busy})"

# Something of everything that a graph can hold.
SAMPLE_GRAPH = [
    "UNWIND range(0, 19) AS i CREATE (:Person {id: i, name: 'p' + toString(i), luck: rand()})",
    "MATCH (a:Person), (b:Person) WHERE (a.id * 7 + b.id) % 11 = 0 CREATE (a)-[:KNOWS {w: 1}]->(b)",
    "MATCH (a:Person {id: 0}) CREATE (a)-[:KNOWS]->(a), (a)-[:LIKES {id: randomUUID()}]->(a)",
    "MATCH (a:Person) WHERE a.id % 5 = 2 DETACH DELETE a",
    (
        "CREATE (:Person:Admin {tags: ['é', 1, [2.5]], at: point({latitude: 1, longitude: 2}),"
        " v: vecf32([1, 2]), on: date('2020-01-02'), since: datetime(), ok: true})"
    ),
    "CREATE INDEX FOR (p:Person) ON (p.id)",
]


def bulk_blob(name: str, keys: list[str], rows: bytes) -> bytes:
    header = name.encode() + b"\0" + struct.pack("<I", len(keys))
    return header + b"".join(key.encode() + b"\0" for key in keys) + rows


def hold_write(server, *command):
    """Sends a write that needs a worker, and keeps it from committing until `CLIENT UNPAUSE`.
    Returns its connection."""
    writer, operator = server.connect(), server.connect()
    with server.frozen():
        writer.send(*command)
        operator.send("CLIENT", "PAUSE", 100_000, "WRITE")
    operator.read()
    return writer
