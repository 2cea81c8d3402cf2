"""A graph's indexes and constraints, as the statements that create them."""

import re
from typing import Any

import falkordb
import redis

from ..cypher import expression, name
from ..result import Result

REQUIREMENTS = {"UNIQUENESS": "IS UNIQUE", "EXISTENCE": "IS NOT NULL", "KEY": "IS KEY"}

# What was created under Neo4j's rules comes with its statement.
DECLARED = [
    "CYPHER 5 SHOW CONSTRAINTS YIELD name, declared, createStatement WHERE declared "
    "RETURN name, createStatement",
    "CYPHER 5 SHOW INDEXES YIELD name, declared, owningConstraint, createStatement WHERE declared "
    "RETURN name, CASE WHEN owningConstraint IS NULL THEN createStatement END",
]


def schema_statements(graph: falkordb.Graph) -> list[str]:
    declared = _declared(graph)
    declared_names = {name for name, _ in declared}
    indexes, constraints = (
        [row for row in _rows(graph, f"SHOW {what}") if row["name"] not in declared_names]
        for what in ["INDEXES", "CONSTRAINTS"]
    )
    return [
        *map(_create_index, indexes),
        # A constraint that failed is not enforced, and the data would refuse it again.
        *(_create_constraint(row) for row in constraints if row["status"] != "FAILED"),
        *(f"CYPHER 5 {statement}" for _, statement in declared if statement),
    ]


def _declared(graph: falkordb.Graph) -> list[list[Any]]:
    try:
        return [row for query in DECLARED for row in graph.ro_query(query).result_set]
    except redis.ResponseError as error:
        # A server from before Neo4j's dialect does not know these, and has nothing to list.
        if re.search("Invalid input|does not yield", str(error)):
            return []
        raise


def _rows(graph: falkordb.Graph, query: str) -> list[dict[str, Any]]:
    result = Result(graph.ro_query(query))
    return [dict(zip(result.columns, row, strict=True)) for row in result.result_set]


def _create_index(row: dict[str, Any]) -> str:
    options = {key: value for key, value in row["options"].items() if value is not None}
    statement = f"CREATE {row['type']} INDEX {_subject(row)} ON ({_properties(row)})"
    return f"{statement} OPTIONS {expression(options)}" if options else statement


def _create_constraint(row: dict[str, Any]) -> str:
    requirement = REQUIREMENTS[row["type"].rpartition("_")[2]]
    requirement = requirement.replace("KEY", f"{row['entityType']} KEY")
    return f"CREATE CONSTRAINT {_subject(row)} REQUIRE ({_properties(row)}) {requirement}"


def _subject(row: dict[str, Any]) -> str:
    names = "|".join(map(name, row["labelsOrTypes"]))
    pattern = f"(e:{names})" if row["entityType"] == "NODE" else f"()-[e:{names}]-()"
    return f"{name(row['name'])} FOR {pattern}" if row["name"] else f"FOR {pattern}"


def _properties(row: dict[str, Any]) -> str:
    return ", ".join(f"e.{name(key)}" for key in row["properties"])
