"""The state of one run: its options, its data, and the systems that are loaded."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from .cache import cached
from .data import community, documents, graphs, social
from .data.dataset import Dataset
from .options import LADYBUG, SEMIGRAPH, Options
from .results import Figure, Row
from .systems.embedded import Ladybug
from .systems.engine import Engine, Failed
from .systems.server import Server

RECIPES: dict[str, Callable[[Options], tuple[Callable[..., Dataset], *tuple[int, ...]]]] = {
    "rmat": lambda options: (graphs.rmat, options.scale),
    "star": lambda options: (graphs.star, options.sized(1_000_000)),
    "uniform": lambda options: (graphs.uniform, max(200, options.sized(10_000)), 100),
    "social": lambda options: (social.network, max(200, options.sized(20_000))),
    "small social": lambda options: (social.network, max(200, options.sized(6500))),
    "community": lambda options: (community.community, max(100, options.sized(4000))),
    "texts": lambda options: (documents.texts, options.sized(100_000)),
    "vectors": lambda options: (documents.vectors, options.sized(100_000)),
}


def progress(message: str) -> None:
    print(f"  {message}", file=sys.stderr, flush=True)


class Run:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.server_names = [name for name in options.systems if name != LADYBUG]
        self._folder = tempfile.TemporaryDirectory(prefix="semigraph-bench-")
        self.files = Path(self._folder.name)
        self._datasets: dict[str, Dataset] = {}
        self._servers: dict[tuple[str, str], Server] = {}
        self._ladybugs: dict[str, Ladybug] = {}

    def close(self) -> None:
        for server in self._servers.values():
            server.close()
        for ladybug in self._ladybugs.values():
            ladybug.close()
        self._folder.cleanup()

    def wants(self, *cases: str) -> bool:
        """Whether any of these cases was chosen."""
        chosen = self.options.cases
        return not chosen or any(part.lower() in case.lower() for part in chosen for case in cases)

    def has_semigraph(self) -> bool:
        return SEMIGRAPH in self.server_names

    def dataset(self, name: str) -> Dataset:
        if name not in self._datasets:
            self._datasets[name] = self.generate(*RECIPES[name](self.options))
        return self._datasets[name]

    def generate(self, generator: Callable[..., Dataset], *sizes: int) -> Dataset:
        key = f"{generator.__name__}{sizes}"
        progress(f"generating {key}")
        return cached(self.options.cache, key, lambda: generator(*sizes))

    def shared_server(self, name: str, dataset: Dataset) -> Server:
        """A loaded server that later suites use too, so it must not be written to."""
        if (name, dataset.name) not in self._servers:
            progress(f"loading {dataset.name} into {name}")
            with ExitStack() as unless_loaded:
                server = Server(name, self.options, self.files)
                unless_loaded.callback(server.close)
                server.load(dataset, dataset.name.startswith("rmat") and not self.options.fast_load)
                unless_loaded.pop_all()
            self._servers[name, dataset.name] = server
        return self._servers[name, dataset.name]

    def shared_engine(self, name: str, dataset: Dataset) -> Engine:
        if name != LADYBUG:
            return self.shared_server(name, dataset)
        if dataset.name not in self._ladybugs:
            progress(f"loading {dataset.name} into {name}")
            self._ladybugs[dataset.name] = Ladybug(self.options, self.files, dataset)
        return self._ladybugs[dataset.name]

    @contextmanager
    def server(self, name: str, dataset: Dataset | None = None) -> Iterator[Server]:
        """A server for the caller alone."""
        with closing(Server(name, self.options, self.files)) as server:
            if dataset:
                progress(f"loading {dataset.name} into {name}")
                server.load(dataset)
            yield server

    def on_each_server(
        self,
        cases: Sequence[str],
        measure: Callable[[Server], Iterator[tuple[str, float]]],
        dataset: str | None = None,
    ) -> list[Row]:
        """Rows for the chosen cases, from what `measure` yields on a new server of each system.

        It is stopped once it has yielded them all. If it fails, so do the cases still to come.
        """
        rows = {case: Row(case) for case in cases if self.wants(case)}
        for name in self.server_names if rows else []:
            missing = dict(rows)
            try:
                with self.server(name, self.dataset(dataset) if dataset else None) as server:
                    for case, value in measure(server):
                        if row := missing.pop(case, None):
                            progress(f"{case}: {name}")
                            row.figures[name] = Figure(value)
                        if not missing:
                            break
            except (Failed, OSError, subprocess.TimeoutExpired) as error:
                for row in missing.values():
                    row.fail(name, error)
        return list(rows.values())
