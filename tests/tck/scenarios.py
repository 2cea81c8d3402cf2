"""The kit's feature files, as a flat list of scenarios with their outlines expanded."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gherkin.parser import Parser
from gherkin.pickles.compiler import Compiler

ROOT = Path(__file__).resolve().parents[2]
KIT = Path(os.environ.get("TCK_DIR") or ROOT.parent / "shared/opencypher-tck")
FEATURES = KIT / "features"


@dataclass
class Step:
    text: str
    block: str
    """The text between triple quotes."""
    table: list[list[str]]


@dataclass
class Scenario:
    name: str
    """Such as "clauses/match/Match1 [7] #2", for the second example of the seventh scenario."""
    title: str
    steps: list[Step]
    left_out: str | None
    """Why it cannot be run, if it cannot."""


def directories() -> list[str]:
    """Those that hold feature files. Empty without the kit."""
    return sorted({str(path.parent.relative_to(FEATURES)) for path in FEATURES.rglob("*.feature")})


def scenarios(directory: str) -> Iterator[Scenario]:
    for path in sorted((FEATURES / directory).glob("*.feature")):
        document = Parser().parse(path.read_text(encoding="utf-8"))
        examples: dict[str, int] = {}
        for pickle in Compiler().compile({**document, "uri": str(path)}):
            number, _, title = pickle["name"].partition(" ")
            name = f"{directory}/{path.stem} {number}"
            if len(pickle["astNodeIds"]) > 1:
                examples[number] = examples.get(number, 0) + 1
                name += f" #{examples[number]}"
            steps = [_step(step) for step in pickle["steps"]]
            tags = [tag["name"] for tag in pickle["tags"]]
            yield Scenario(name, title, steps, _reason_to_leave_out(steps, tags))


def named_graph(name: str) -> str:
    """The query that creates one of the kit's graphs."""
    return (KIT / "graphs" / name / f"{name}.cypher").read_text(encoding="utf-8")


def _step(step: dict) -> Step:
    argument = step.get("argument", {})
    rows = argument.get("dataTable", {}).get("rows", [])
    table = [[cell["value"] for cell in row["cells"]] for row in rows]
    return Step(step["text"], argument.get("docString", {}).get("content", ""), table)


def _reason_to_leave_out(steps: list[Step], tags: list[str]) -> str | None:
    if "@ignore" in tags:
        return "the kit marks it @ignore"
    if any(step.text.startswith("there exists a procedure") for step in steps):
        return "it defines a procedure, which no client can do"
    return None
