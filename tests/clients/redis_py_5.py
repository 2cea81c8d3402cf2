"""Exercises the graph commands of redis-py 5 on the server whose port is the argument."""

import sys
import warnings

from redis import Redis
from redis.commands.graph import Edge, Node

warnings.simplefilter("ignore", DeprecationWarning)
client = Redis(host="127.0.0.1", port=int(sys.argv[1]), decode_responses=True)
graph = client.graph("films")

ada = Node(label=["Actor", "Person"], properties={"name": 'Ada "A"', "born": 1986})
film = Node(label="Film", properties={"rating": 7.5, "tags": ["a", "b"], "colour": True})
graph.add_node(ada)
graph.add_node(film)
graph.add_edge(Edge(ada, "ACTED_IN", film, properties={"role": "Eve"}))
made = graph.commit()
assert (made.nodes_created, made.relationships_created, made.properties_set) == (2, 1, 6)

text = "MATCH p = (a {born: $born})-[r]->(f) RETURN a, r, f, p, {k: [1, null]}"
[[actor, role, found, path, entries]] = graph.query(text, {"born": 1986}, read_only=True).result_set
assert (actor.labels, actor.properties) == (ada.labels, ada.properties)
assert (role.relation, role.properties) == ("ACTED_IN", {"role": "Eve"})
assert found.properties == film.properties
assert path.nodes() == [actor, found]
assert entries == {"k": [1, None]}

assert graph.labels() == [["Actor"], ["Person"], ["Film"]]
assert graph.relationship_types() == [["ACTED_IN"]]
assert graph.query("CREATE INDEX ON :Actor(born)").indices_created == 1
assert "Node By Index Scan" in graph.execution_plan("MATCH (a:Actor {born: 1986}) RETURN a")
assert graph.explain("MATCH (a) RETURN a").structured_plan.name == "Results"
assert graph.profile("MATCH (a) RETURN a").result_set[0] == "Results | Records produced: 2"
assert graph.merge("(:Film {rating: 7.5})").nodes_created == 0

assert graph.config("TIMEOUT") == ["TIMEOUT", 0]
assert isinstance(graph.slowlog(), list)
assert graph.list_keys() == ["films"]
graph.delete()
assert graph.list_keys() == []
print("done")
