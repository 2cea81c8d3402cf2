"""The falkordb client's database and graph, with a private server and a few more methods."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import falkordb
import redis
from falkordb.graph_schema import GraphSchema

from .errors import StoreError
from .result import Result
from .scratch import is_scratch_name
from .store import Lease, Options

# The methods import `transfer` when they need it, since it brings Arrow, which is slow to import.


class Graph(falkordb.Graph):
    def __init__(self, client: falkordb.FalkorDB, name: str) -> None:
        super().__init__(client, name)
        self.execute_command = self._execute_with_version

    def _execute_with_version(self, *words: Any, **options: Any) -> Any:
        """The client remembers labels and keys by their ids, which another program changes when it
        replaces the graph. Given the version of what is remembered, the server says so instead."""
        send = self.client.execute_command
        if words[3:4] != ("--compact",):
            return send(*words, **options)
        reply = send(*words, "version", self.schema.version, **options)
        if not (isinstance(reply[0], redis.ResponseError) and str(reply[0]) == "version mismatch"):
            return reply
        # A new object, since another thread may be reading a result with the old one.
        self.schema = GraphSchema(self)
        self.schema.version = reply[1]
        return send(*words, **options)

    def query(
        self, q: str, params: dict[str, Any] | None = None, timeout: int | None = None
    ) -> Result:
        return Result(super().query(q, params, timeout))

    def ro_query(
        self, q: str, params: dict[str, Any] | None = None, timeout: int | None = None
    ) -> Result:
        return Result(super().ro_query(q, params, timeout))

    def copy(self, clone: str) -> "Graph":
        super().copy(clone)
        return Graph(self.client, clone)

    def load(
        self,
        nodes: Mapping[str, Any],
        relationships: Mapping[str, Any] | None = None,
        *,
        replace: bool = False,
    ) -> None:
        """Creates this graph from tables, wholly or not at all.

        `nodes` maps labels to tables, and `relationships` maps types to tables. A table is a frame
        of pandas or Polars, an Arrow table, the path of a CSV or Parquet file, or a list of these.
        A node's id is its first column, and a relationship's first two columns are the ids of its
        ends. Where labels share ids, write the type as "Person:ACTED_IN:Film".
        """
        from .transfer import load_tables, tables_of

        load_tables(self, *tables_of(nodes, relationships or {}), replace=replace)

    def export(
        self, folder: str | os.PathLike[str], format: Literal["csv", "parquet"] = "csv"
    ) -> None:
        """Writes the graph, with its indexes and constraints, into a new or empty folder."""
        from .transfer import export_graph

        export_graph(self, Path(folder), format)

    def load_export(self, folder: str | os.PathLike[str], *, replace: bool = False) -> None:
        """Creates this graph from a folder that `export` wrote."""
        from .transfer import load_export

        load_export(self, Path(folder), replace=replace)


class Database(falkordb.FalkorDB):
    """Made by `open` or `connect`."""

    _lease: Lease | None = None
    url: str
    """Where other clients can connect, with the password if there is one."""

    def select_graph(self, graph_id: str) -> Graph:
        return Graph(self, super().select_graph(graph_id).name)

    def list_graphs(self) -> list[str]:
        if isinstance(self.connection, redis.RedisCluster):
            shards = map(self.connection.get_redis_connection, self.connection.get_primaries())
            names = [name for shard in shards for name in shard.execute_command("GRAPH.LIST")]
        else:
            names = super().list_graphs()
        return [name for name in names if not is_scratch_name(name)]

    @property
    def bolt_url(self) -> str:
        """For Neo4j's drivers: `GraphDatabase.driver(db.bolt_url, auth=db.bolt_auth)`."""
        url = self._lease.address.bolt_url if self._lease else None
        if url is None:
            raise StoreError("There is a Bolt URL only after semigraph.open(folder, bolt=True).")
        return url

    @property
    def bolt_auth(self) -> tuple[str, str]:
        password = self._lease.address.password if self._lease else None
        return "neo4j", password or ""

    def disconnect(self) -> None:
        """Drops the connections, which stops their reads. The next query opens a new one."""
        if isinstance(self.connection, redis.RedisCluster):
            self.connection.disconnect_connection_pools()
        else:
            self.connection.connection_pool.disconnect()

    def close(self) -> None:
        """Also stops the folder's server, if this was its last user."""
        self.disconnect()
        super().close()
        if self._lease:
            self._lease.release()

    def __enter__(self) -> Self:
        return self


def open(
    folder: str | os.PathLike[str],
    *,
    tcp: bool = False,
    bolt: bool = False,
    settings: Mapping[str, str | int] | None = None,
) -> Database:
    """Opens the graphs in `folder`, which is created if need be. All its users share one server.

    The server listens on a Unix socket that only this user can open. `tcp` adds a port on loopback,
    and `bolt` adds that and a Bolt port; both need a password that is made for the occasion.
    `settings` are the module's, as `TIMEOUT_DEFAULT`, or the server's, as `maxmemory`.
    """
    has_port = tcp or bolt
    options = Options(
        port=0 if has_port else None,
        bolt_port=0 if bolt else None,
        password=secrets.token_urlsafe() if has_port else None,
        settings={name: str(value) for name, value in (settings or {}).items()},
    )
    lease = Lease(folder, options)
    try:
        address = lease.address
        database = Database(unix_socket_path=address.socket, password=address.password)
    except BaseException:
        lease.release()
        raise
    database._lease = lease
    database.url = address.url
    return database


def connect(url: str = "redis://127.0.0.1:6379") -> Database:
    """Connects to a running server, by a `redis://`, `rediss://` or `unix://` URL."""
    # A query may take any time, and a write that is sent again after a timeout would run twice.
    options = {"socket_timeout": None, "protocol": 2}
    # For a cluster the client needs these to be set, whether or not the URL has them.
    options |= {"username": None, "password": None}
    database = Database.from_url(url, **options)
    assert isinstance(database, Database)
    database.url = url
    return database
