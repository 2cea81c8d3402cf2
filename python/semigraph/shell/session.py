"""Runs the shell's statements and commands, and prints what they give."""

import redis
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .. import explore
from ..database import Database
from ..display import cell_text, printable
from ..errors import Error
from . import statements

COMMANDS = {
    ":use": "NAME  Query another graph, which its first query creates",
    ":graphs": "List the graphs",
    ":schema": "Count the labels and types, and list the indexes and constraints",
    ":demo": "Create a small graph of films, and use it",
    ":help": "Show this",
    ":quit": "Leave, as Ctrl-D does",
}
SCHEMA_QUERIES = [
    "CALL db.meta.stats() YIELD labels, relTypes RETURN labels, relTypes AS types",
    "SHOW INDEXES",
    "SHOW CONSTRAINTS",
]
MAX_ROWS_AT_PROMPT = 200
UNBOUNDED_WIDTH = 1_000_000


class Session:
    def __init__(self, db: Database, graph: str | None) -> None:
        self.db = db
        self.graph = db.select_graph(graph or min(db.list_graphs(), default=explore.DEFAULT_GRAPH))
        self.max_rows: int | None = None
        self.is_over = False
        self._out = Console()
        if not self._out.is_terminal:
            self._out.width = UNBOUNDED_WIDTH

    def run(self, script: str) -> bool:
        """Stops at the first error, and returns whether there was none."""
        try:
            for statement in statements.split(script):
                if self.is_over:
                    break
                if statement.startswith(":"):
                    self._command(statement)
                else:
                    self._query(statement)
        except (redis.RedisError, Error) as error:
            Console(stderr=True).print(_text(f"Error: {error}"), style="red", soft_wrap=True)
            return False
        return True

    def say(self, line: str, style: str = "") -> None:
        self._out.print(_text(line), style=style, soft_wrap=True)

    def _command(self, line: str) -> None:
        match line.split(maxsplit=1):
            case [":use", name]:
                self.graph = self.db.select_graph(name)
            case [":graphs"]:
                self._table(["graph"], [[name] for name in sorted(self.db.list_graphs())])
            case [":schema"]:
                for query in SCHEMA_QUERIES:
                    result = self.graph.ro_query(query)
                    if result.result_set:
                        self._table(result.columns, result.result_set)
            case [":demo"]:
                self.graph = explore.load_demo(self.db)
            case [":help"]:
                self.say("A statement ends with a semicolon. EXPLAIN or PROFILE shows its plan.")
                for command, meaning in COMMANDS.items():
                    self.say(f"  {command:8} {meaning}")
            case [":quit" | ":exit"]:
                self.is_over = True
            case _:
                raise Error(f"{line} is not a command; :help lists them.")

    def _query(self, query: str) -> None:
        if request := explore.plan_request(query):
            self.say("\n".join(explore.plan_lines(self.graph, *request)))
            return
        preview = explore.preview(self.graph, query, self.max_rows)
        result = preview.result
        summary = explore.changes(result)
        if result.columns:
            self._table(result.columns, result.result_set)
            summary.insert(0, explore.row_count(preview))
        self.say(", ".join([*summary, f"{result.run_time_ms:.2f} ms"]), "dim")

    def _table(self, columns: list[str], rows: list[list[object]]) -> None:
        table = Table(box=box.ROUNDED)
        for position, name in enumerate(columns):
            is_numeric = all(type(row[position]) in (int, float, type(None)) for row in rows)
            table.add_column(
                _text(name), justify="right" if is_numeric else "left", overflow="fold"
            )
        for row in rows:
            table.add_row(*(_text(cell_text(value)) for value in row))
        self._out.print(table)


def _text(text: str) -> Text:
    """As a `Text`, it is not searched for markup."""
    return Text(printable(text))
