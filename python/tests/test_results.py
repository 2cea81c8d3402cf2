import datetime
import subprocess
import sys
from xml.etree import ElementTree

FILMS = """
CREATE (a:Actor {name: 'Ines', id: 7})-[:ACTS_IN {role: 'lead'}]->(f:Film {title: 'Tides'}),
       (a)-[:ACTS_IN {role: 'voice'}]->(f), (a)-[:KNOWS]->(a)"""


def test_frames_keep_types_and_gaps(graph):
    result = graph.query(
        "UNWIND [[9007199254740993, 'a', date('2020-01-31')], [null, null, null]] AS row "
        "RETURN row[0] AS n, row[1] AS text, row[2] AS day, duration('P1M') AS span"
    )
    first = (9007199254740993, "a", datetime.date(2020, 1, 31), "P1M")
    assert result.to_polars().rows() == [first, (None, None, None, "P1M")]
    frame = result.to_pandas()
    assert tuple(frame.iloc[0]) == first and list(frame.iloc[1].isna()) == [True] * 3 + [False]
    empty = graph.query("MATCH (n) RETURN n.a AS a, n.b AS b")
    assert list(empty.to_pandas().columns) == empty.to_polars().columns == ["a", "b"]


def test_nodes_in_frames_keep_every_property(graph):
    graph.query(FILMS)
    result = graph.query("MATCH (n) RETURN n ORDER BY id(n)")
    film = {"id": 1, "labels": ["Film"], "properties": {"title": "Tides"}}
    assert result.to_pandas()["n"][1] == film
    properties = result.to_polars()["n"].struct["properties"].struct.unnest()
    assert properties.to_dicts() == [
        {"name": "Ines", "id": 7, "title": None},
        {"name": None, "id": None, "title": "Tides"},
    ]


def test_networkx_gets_each_entity_once_from_any_depth(graph):
    graph.query(FILMS)
    network = graph.query(
        "MATCH p = ()-[r]-() RETURN {paths: collect(p)}, collect(r)"
    ).to_networkx()
    assert dict(network.nodes(data=True)) == {
        0: {"name": "Ines", "id": 7, "_labels": ["Actor"]},
        1: {"title": "Tides", "_labels": ["Film"]},
    }
    assert sorted(network.edges(data="_type")) == [(0, 0, "KNOWS"), *[(0, 1, "ACTS_IN")] * 2]
    assert {edge["role"] for edge in network[0][1].values()} == {"lead", "voice"}


def parsed(result):
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return [it.tag.rpartition("}")[2] for it in page.iter()], "".join(page.itertext())


def test_a_notebook_gets_a_picture_in_which_text_stays_text(graph):
    graph.query(FILMS + ", (a)-[:`<i>`]->(:`<u>` {name: '<script>x</script>'})")
    tags, text = parsed(graph.query("MATCH p = ()-->() RETURN p AS `<b>`"))
    assert (tags.count("circle"), tags.count("path"), tags.count("tr")) == (3, 4, 5)
    assert "<script>x</script>" in text and not {"script", "i", "u", "b"} & set(tags)


def test_a_notebook_shows_a_part_of_a_large_result(graph):
    tags, text = parsed(graph.query("UNWIND range(1, 500) AS i CREATE (n) RETURN n"))
    assert tags.count("circle") == 100
    assert "too large to draw" in text and "The first 20 of 500 rows" in text


def test_the_extras_are_imported_only_when_they_are_used(db):
    script = """
import sys
sys.modules.update(dict.fromkeys(["neo4j", "networkx", "numpy", "pandas", "polars"]))
import semigraph, semigraph.cli, semigraph.console, semigraph.shell
open("N.csv", "w").write("id\\n1\\n")
graph = semigraph.connect(sys.argv[1]).select_graph("g")
graph.load({"N": "N.csv"})
graph.export("out")
graph.query("MATCH (n) RETURN n").to_polars()
"""
    done = subprocess.run([sys.executable, "-c", script, db.url], capture_output=True, text=True)
    assert done.stderr.endswith("It comes with the extra semigraph[polars].\n")


def test_names_stay_right_when_another_user_replaces_the_graph(db, graph):
    graph.query("CREATE (n:Old {old: 1}) RETURN n")
    other = db.select_graph(graph.name)
    other.delete()
    other.query("CREATE (:New {new: 1})")
    [[node]] = graph.query("MATCH (n) SET n.new = n.new + 1 RETURN n").result_set
    assert (node.labels, node.properties) == (["New"], {"new": 2})
