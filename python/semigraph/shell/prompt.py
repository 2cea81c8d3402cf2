"""The prompt, with its history, colours and completion."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import redis
from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer
from pygments.lexers.graph import CypherLexer

from .. import explore
from ..cypher import short_name
from ..display import printable
from . import statements
from .session import COMMANDS, MAX_ROWS_AT_PROMPT, Session


class CypherCompleter(Completer):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._words: dict[str, list[str]] | None = None

    def forget(self) -> None:
        """A statement may have added names."""
        self._words = None

    def get_completions(self, document: Document, _: CompleteEvent) -> Iterator[Completion]:
        with suppress(redis.RedisError):
            for typed, words in self._candidates(document.text_before_cursor):
                for word in words:
                    if word.lower().lstrip("`").startswith(typed.lower()):
                        yield Completion(word, -len(typed))

    def _candidates(self, text: str) -> Iterator[tuple[str, list[str]]]:
        """Pairs of what has been typed of a word, and the words that could stand there."""
        if text.startswith(":use "):
            yield text.removeprefix(":use "), sorted(self._session.db.list_graphs())
            return
        if text.startswith(":"):
            yield text, list(COMMANDS)
            return
        self._words = words = self._words or explore.vocabulary(self._session.graph)
        dotted = re.split(r"[^\w.]", text)[-1]
        if text.removesuffix(dotted).endswith((":", "|")):
            kind = "types" if text.rfind("[") > text.rfind("(") else "labels"
            yield dotted, list(map(short_name, words[kind]))
            return
        routines = words["procedures"] + words["functions"]
        yield dotted, words["keywords"] + routines
        variable, dot, key = dotted.rpartition(".")
        if dot and not any(routine.startswith(f"{variable}.") for routine in routines):
            yield key, list(map(short_name, words["keys"]))


def interact(session: Session) -> None:
    session.max_rows = MAX_ROWS_AT_PROMPT
    completer = CypherCompleter(session)
    prompt: PromptSession[str] = PromptSession(
        history=_history(),
        completer=completer,
        complete_while_typing=False,
        lexer=PygmentsLexer(CypherLexer),
        multiline=True,
        key_bindings=_key_bindings(),
    )
    session.say("End a statement with a semicolon. Tab completes, and :help lists the commands.")
    while not session.is_over:
        try:
            script = prompt.prompt(f"{printable(session.graph.name)}> ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        try:
            session.run(script)
        except KeyboardInterrupt:
            session.db.disconnect()
            session.say("Interrupted. A read stops here, but a write runs to its end.")
        completer.forget()


def _key_bindings() -> KeyBindings:
    bindings = KeyBindings()

    @bindings.add("enter")
    def run_or_continue(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif statements.is_complete(buffer.text):
            buffer.validate_and_handle()
        else:
            buffer.newline()

    return bindings


def _history() -> History:
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
    path = state / "semigraph/history"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
    except OSError:
        return InMemoryHistory()
    return FileHistory(path)
