"""The Bolt port lets nobody in whom Redis would keep out."""

import os
import socket
import ssl
import struct
import subprocess

import neo4j
import pytest
from support import wait_until
from support.bolt import Bolt, Failure, bolt_port

PADDING = {"unused": "x" * 20_000}
"""With this a query is planned on a worker, which takes the checks along."""


def refusal(action, *arguments, **options):
    with pytest.raises(Failure) as caught:
        action(*arguments, **options)
    return caught.value.code.rsplit(".", 1)[1]


def test_passwords_are_those_of_redis(start_bolt, dial):
    server = start_bolt()
    server.redis("ACL", "SETUSER", "ada", "on", ">hers", "~*", "+@all")
    for user in ("neo4j", "anyone", ""):
        assert dial(server).log_on(user, "whatever").run("RETURN 1").rows == [[1]]
    assert refusal(dial(server).log_on, "ada", "guess") == "Unauthorized"

    server.redis("CONFIG", "SET", "requirepass", "secret")
    for user, password in [("neo4j", "secret"), ("default", "secret"), ("ada", "hers")]:
        dial(server).log_on(user, password)
        dial(server, (4, 4)).log_on(user, password)
    for user, password in [("neo4j", "wrong"), ("anyone", "secret"), ("ada", "secret"), ("", "")]:
        for version in [(4, 4), (5, 8)]:
            assert refusal((bolt := dial(server, version)).log_on, user, password) == "Unauthorized"
            assert bolt.is_closed()
    assert refusal(dial(server, (5, 0)).ask, "HELLO", {"scheme": "none"}) == "Unauthorized"

    server.redis("ACL", "SETUSER", "neo4j", "on", ">own", "~*", "+@all")
    server.redis("ACL", "SETUSER", "ada", "off")
    dial(server).log_on("neo4j", "own")
    assert refusal(dial(server).log_on, "neo4j", "secret") == "Unauthorized"
    assert refusal(dial(server).log_on, "ada", "hers") == "Unauthorized"


@pytest.mark.parametrize("parameters", [{}, PADDING], ids=["inline", "worker"])
def test_each_statement_is_checked_by_whether_it_writes(start_bolt, dial, parameters):
    server = start_bolt()
    for key in ("own", "shared", "private"):
        server.graph(key).query("CREATE ()")
    rules = ["~own", "%R~shared", "+graph.query", "+graph.ro_query"]
    server.redis("ACL", "SETUSER", "ada", "on", ">pw", *rules)
    bolt = dial(server).log_on("ada", "pw")

    bolt.run("CREATE ()", parameters, db="own")
    assert bolt.run("MATCH (n) RETURN count(n)", parameters, db="shared").rows == [[1]]
    for text, database in [
        ("CREATE ()", "shared"),
        ("MATCH (n) DELETE n", "shared"),
        ("PROFILE CREATE ()", "shared"),
        ("CREATE INDEX FOR (a:A) ON (a.x)", "shared"),
        ("MATCH (n) RETURN n", "private"),
        ("EXPLAIN MATCH (n) RETURN n", "private"),
        ("USE private MATCH (n) RETURN n", "own"),
        ("RETURN 1", "missing"),
    ]:
        assert refusal(bolt.run, text, parameters, db=database) == "Forbidden", text
    assert refusal(bolt.run, "RETURN 1", db="own", imp_user="default") == "Forbidden"

    bolt.ask("BEGIN", {"db": "own"})
    bolt.run("CREATE ()", parameters)
    server.redis("ACL", "SETUSER", "ada", "-graph.query")
    assert refusal(bolt.run, "CREATE ()", parameters) == "Forbidden"
    assert bolt.run("MATCH (n) RETURN count(n)", db="own").rows == [[2]]


@pytest.mark.parametrize("is_made_anew", [False, True])
def test_the_connections_of_a_deleted_user_end(start_bolt, dial, is_made_anew):
    server = start_bolt()
    server.redis("ACL", "SETUSER", "ada", "on", ">pw", "~*", "+@all")
    bolt = dial(server).log_on("ada", "pw")
    bolt.ask("BEGIN", {})
    bolt.run("CREATE ()")
    server.redis("ACL", "DELUSER", "ada")
    if is_made_anew:
        server.redis("ACL", "SETUSER", "ada", "on", ">another", "~*", "+@all")
    assert bolt.is_closed()
    assert server.graph("neo4j").query(
        "CREATE () WITH 1 AS one MATCH (n) RETURN count(n)"
    ).rows == [[1]]


def test_a_user_who_has_lost_the_right_to_write_cannot_commit(start_bolt, dial):
    server = start_bolt()
    server.redis("ACL", "SETUSER", "ada", "on", ">pw", "~*", "+@all")
    bolt = dial(server).log_on("ada", "pw")
    bolt.ask("BEGIN", {})
    bolt.run("CREATE ()")
    server.redis("ACL", "SETUSER", "ada", "-graph.query")
    assert refusal(bolt.ask, "COMMIT") == "Forbidden"
    assert server.graph("neo4j").value("MATCH (n) RETURN count(n)") == 0


def accepts(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="it needs a second loopback address")
def test_bind_and_protected_mode_are_followed(start_bolt):
    server = start_bolt("--protected-mode", "yes")
    port = bolt_port(server)

    def log_on_from_afar(password):
        with socket.create_connection(("127.0.0.1", port), 20, ("127.0.0.2", 0)) as channel:
            Bolt(channel).log_on("neo4j", password)

    with pytest.raises(Failure, match="protected mode"):
        log_on_from_afar("any")
    server.redis("CONFIG", "SET", "protected-mode", "no")
    log_on_from_afar("any")
    server.redis("CONFIG", "SET", "protected-mode", "yes", "requirepass", "secret")
    log_on_from_afar("secret")

    assert not accepts("127.0.0.2", port)
    server.redis("CONFIG", "SET", "bind", "127.0.0.2")
    wait_until(lambda: accepts("127.0.0.2", port) and not accepts("127.0.0.1", port))


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """An authority, and a certificate that it has signed for localhost."""
    folder = tmp_path_factory.mktemp("certificates")
    new = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for rest in [
        "-subj /CN=authority -keyout ca.key -out ca.crt -addext keyUsage=keyCertSign",
        "-subj /CN=localhost -keyout own.key -out own.crt -CA ca.crt -CAkey ca.key"
        " -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1",
    ]:
        subprocess.run(f"{new} {rest}".split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def tls_server(start_bolt, certificates):
    files = {"cert": "own.crt", "key": "own.key", "ca-cert": "ca.crt"}
    server = start_bolt()
    if not server.redis("CONFIG", "GET", "tls-port"):
        pytest.skip("this server was built without TLS")
    for kind, name in files.items():
        server.redis("CONFIG", "SET", f"tls-{kind}-file", certificates / name)
    return server


def secure(server, certificates, shows_certificate=False):
    context = ssl.create_default_context(cafile=certificates / "ca.crt")
    if shows_certificate:
        context.load_cert_chain(certificates / "own.crt", certificates / "own.key")
    channel = socket.create_connection(("127.0.0.1", bolt_port(server)), 20)
    return context.wrap_socket(channel, server_hostname="127.0.0.1")


def test_tls_asks_for_the_certificates_that_redis_asks_for(tls_server, certificates, dial):
    with secure(tls_server, certificates) as channel, pytest.raises(OSError):
        Bolt(channel)
    with secure(tls_server, certificates, shows_certificate=True) as channel:
        rows = Bolt(channel).log_on().run("RETURN $s", {"s": "x" * 3_000_000}).rows
        assert rows == [["x" * 3_000_000]]

    tls_server.redis("CONFIG", "SET", "tls-auth-clients", "no")
    with neo4j.GraphDatabase.driver(f"neo4j+ssc://127.0.0.1:{bolt_port(tls_server)}") as driver:
        assert driver.execute_query("RETURN 1").records[0][0] == 1
    with secure(tls_server, certificates) as channel:
        assert Bolt(WebSocket(channel)).log_on().run("RETURN 1").rows == [[1]]
    dial(tls_server).log_on()


def test_there_is_no_plain_text_once_the_plain_port_is_off(tls_server, certificates, dial):
    tls_server.redis("CONFIG", "SET", "port", 0)
    with pytest.raises(ConnectionError):
        dial(tls_server)
    with secure(tls_server, certificates, shows_certificate=True) as channel:
        Bolt(channel).log_on()


class WebSocket:
    """Enough of a client to stand in for a socket. It cuts what it sends into uneven frames."""

    def __init__(self, channel, origin=None):
        self.channel = channel
        self.stream = channel.makefile("rb")
        lines = ["GET / HTTP/1.1", "Host: db", "Upgrade: websocket", "Connection: Upgrade"]
        lines += ["Sec-WebSocket-Version: 13", "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ=="]
        lines += [f"Origin: {origin}"] if origin else []
        channel.sendall("\r\n".join([*lines, "", ""]).encode())
        self.response = b"".join(iter(lambda: self.stream.readline().strip(), b"")).decode()

    def send_frame(self, first_byte, payload):
        mask = b"\x01\x02\x04\x08"
        masked = bytes(byte ^ mask[position % 4] for position, byte in enumerate(payload))
        if len(payload) < 126:
            length = bytes([0x80 | len(payload)])
        elif len(payload) < 1 << 16:
            length = struct.pack(">BH", 0xFE, len(payload))
        else:
            length = struct.pack(">BQ", 0xFF, len(payload))
        self.channel.sendall(bytes([first_byte]) + length + mask + masked)

    def receive_frame(self):
        first_byte, length = self.stream.read(2)
        if length >= 126:
            length = int.from_bytes(self.stream.read(2 if length == 126 else 8))
        return first_byte, self.stream.read(length)

    def sendall(self, data):
        self.send_frame(0x02, data[:7])
        self.send_frame(0x80, data[7:])

    def recv(self, _):
        first_byte, payload = self.receive_frame()
        assert first_byte == 0x82
        return payload


@pytest.mark.parametrize("origin", [None, "https://tools.example", "http://localhost:7474"])
def test_websocket_carries_the_same_bytes(server, origin):
    with socket.create_connection(("127.0.0.1", bolt_port(server)), 20) as channel:
        websocket = WebSocket(channel, origin)
        # The example of RFC 6455.
        assert "Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=" in websocket.response
        bolt = Bolt(websocket).log_on()
        for size in (1, 500, 200_001):
            assert bolt.run("RETURN $s", {"s": "x" * size}).rows == [["x" * size]]
        websocket.send_frame(0x89, b"there?")
        assert websocket.receive_frame() == (0x8A, b"there?")
        websocket.send_frame(0x88, b"\x03\xe8")
        assert websocket.receive_frame() == (0x88, b"\x03\xe8")
        assert websocket.stream.read() == b""


@pytest.mark.parametrize("origin", ["https://other.example", "https://tools.example.org", "null"])
def test_websocket_is_refused_from_an_origin_that_is_not_listed(server, origin):
    with socket.create_connection(("127.0.0.1", bolt_port(server)), 20) as channel:
        websocket = WebSocket(channel, origin)
        assert websocket.response.startswith("HTTP/1.1 403")
        assert b"BOLT_ORIGINS" in websocket.stream.read()
