"""A graph with every kind of value, and a description of a graph that does not depend on ids."""

VALUES = [
    *["0", "-9223372036854775808", "1.0", "-0.0", "5e-324", "0.0 / 0.0", "-1.0 / 0.0", "true"],
    *["''", "' a '", "'007'", "'true'", r"'a,\"b\"\r\n\\ c\r'", r"'a\u0000b'", "'=1+1'", "'😀é'"],
    *["[]", "[1, 2]", "['a;b', '']", "[0.5, 0.0 / 0.0]", "[date('2020-01-31')]"],
    *["date('0044-03-15')", "localtime('12:00:00.000000001')", "time('12:00+05:30')"],
    "localdatetime('2020-01-31T12:00:00.123456789')",
    "datetime('2020-10-25T02:30:00.5+01:00[Europe/Paris]')",
    "datetime('2020-10-25T02:30-03:00')",
    *["duration('P1M2DT3.000000004S')", "duration('P-1M2DT-0.5S')"],
    "point({latitude: 51.5074, longitude: -0.1278})",
]

# Those that Neo4j cannot store, or its Python driver cannot read.
OWN_VALUES = [
    *["[1, 'a', [2.0]]", "[[[[[[[[localtime('01:02:03.4')]]]]]]]]", "vecf32([0.1, -2])", "{}"],
    *["{a: {b: [date('2020-01-31')]}, `c d`: 1}", "{`$date`: ['x']}", "{`$map`: {`$map`: 1}}"],
    *["grb.matrix([0], [1], [2.5], {nrows: 9, ncols: 3})", "grb.vector([1], [true], {size: 4})"],
    *["grb.vector(range(0, 2999))", "date('-0044-03-15')"],
]


def create_values(graph, values):
    """Each value once in a column of its own, and once in a column with all the others."""
    for number, value in enumerate(values):
        properties = f"{{n: {number}, own{number}: {value}, mixed: {value}}}"
        graph.query(f"CREATE (a:Value {properties})-[:HAS {properties}]->(a)")


def describe(graph):
    """Compact replies round some values, so each comes with its type and text."""

    def entity(variable, names):
        value = f"{variable}[key]"
        entries = f"CASE typeof({value}) WHEN 'Sparse' THEN {value} END"
        details = f"[key, typeof({value}), toStringOrNull({value}), toJSON({value}), {entries}]"
        return f"{names}, [key IN keys({variable}) | {details}]"

    queries = [
        f"MATCH (n) RETURN {entity('n', 'labels(n)')}",
        f"MATCH (a)-[r]->(b) RETURN {entity('r', '[type(r)]')}, a.n, b.n",
    ]
    return [
        sorted(repr([sorted(names), sorted(properties), rest]) for names, properties, *rest in rows)
        for rows in (graph.query(query).result_set for query in queries)
    ]
