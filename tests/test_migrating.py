"""The table of changed answers in docs/migrating.md is true."""

import re
from pathlib import Path

from test_legacy import PEERS, needs_peer

PAGE = (Path(__file__).parents[1] / "docs/migrating.md").read_text()
[SETUP] = re.findall(r"```cypher\n(.*?)```", PAGE, re.DOTALL)
ROWS = re.findall(r"^\| `(.*?)` \| `(.*?)` \| `(.*?)` \| (?:`(.*?)`|.*?) \|$", PAGE, re.MULTILINE)


def answer(redis, query):
    [[cell]] = redis("GRAPH.QUERY", "g", query)[1]
    return str(cell)


def test_the_new_answers_and_the_ways_to_the_old_ones(redis):
    assert len(ROWS) > 10
    redis("GRAPH.QUERY", "g", SETUP)
    for query, old, new, rewritten in ROWS:
        assert answer(redis, query) == new, query
        assert not rewritten or answer(redis, rewritten) == old, rewritten


@needs_peer
def test_the_old_answers(start_server):
    peer = start_server(module=PEERS / "falkordb/falkordb.so", executable=PEERS / "redis-server")
    peer.redis("GRAPH.QUERY", "g", SETUP)
    assert [answer(peer.redis, query) for query, *_ in ROWS] == [old for _, old, *_ in ROWS]
