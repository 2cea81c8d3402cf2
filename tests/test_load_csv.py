"""LOAD CSV through a server. The dialects and encodings are tested in src/format/csv."""

import gzip
import os
import random
import socket
import ssl
import struct
import subprocess
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support import Graph

PEOPLE = "name,born\nAda,1815\n\nZoë,\n"
ROWS = [[2, {"name": "Ada", "born": "1815"}], [4, {"name": "Zoë"}]]
LOAD = "LOAD CSV WITH HEADERS FROM $uri AS row RETURN linenumber(), row"


@pytest.fixture
def importer(start_server, tmp_path):
    return start_server(module_args=["IMPORT_FOLDER", tmp_path]).graph()


def test_rows_and_line_numbers(importer, tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE)
    excel = "sep=;\r\n" + PEOPLE.replace(",", ";").replace("\n", "\r\n")
    (tmp_path / "excel.csv.gz").write_bytes(gzip.compress(excel.encode("utf-16")))
    assert importer.rows(LOAD, {"uri": "file://people.csv"}) == ROWS
    assert importer.rows(LOAD, {"uri": "file:///excel.csv.gz"}) == [[n + 1, r] for n, r in ROWS]
    assert importer.rows(
        "LOAD CSV FROM 'file://people.csv' AS row FIELDTERMINATOR ';' RETURN row LIMIT 1"
    ) == [[["name,born"]]]


def test_a_late_fault_writes_nothing(importer, tmp_path):
    rows = "".join(f"{n},x\n" for n in range(20_000))
    load = "LOAD CSV FROM 'file://long.csv' AS row CREATE (:Row {n: toInteger(row[0])})"
    (tmp_path / "long.csv").write_text(rows)
    importer.query(load)
    (tmp_path / "long.csv").write_text(rows + "1,2,3\n")
    assert "line 20001: CSV row of unexpected length" in importer.error(load)
    assert importer.rows("MATCH (r:Row) RETURN count(r), sum(abs(r.n - id(r)))") == [[20_000, 0]]


@pytest.mark.parametrize("headers", ["WITH HEADERS", ""])
def test_reading_by_column_equals_reading_whole_rows(start_server, tmp_path, headers):
    """`row.x` never builds the row, and strings go to storage in one buffer. The twin differs."""
    choose = random.Random(1).choice
    numbers = ["1", "-7", "+3", "9007199254740993"]
    odd = [*numbers, "", "2.5", "1e3", " 4 ", "x", "nan", "99999999999999999999"]
    words = ["a", "é" * 20, 'say ""hi""', "two\nlines"]
    lines = ["n,odd,word,rare"] + [
        f'{choose(numbers)},"{choose(odd)}","{choose(words)}{n % 700}",'
        + ("" if n % 3 == 0 else "long" * 40 if n == 2500 else choose(words[:2]))
        for n in range(4000)
    ]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    server = start_server("--appendonly", "yes", module_args=["IMPORT_FOLDER", tmp_path])
    keys = [".n", ".odd", "['word']", ".rare", ".absent"] if headers else [[n] for n in range(5)]
    n, odd, word, rare, absent = (f"row{key}" for key in keys)
    rest = f"""CREATE (a {{i: toInteger({n}), f: toFloat({n}), j: toInteger({odd}), w: {word},
        g: toString(toFloat({odd})), r: {rare}, none: {absent}}})
        WITH a, row WHERE {rare} <> 'a'
        CREATE (a)-[:R {{w: {word}, c: coalesce({odd}, '')}}]->(a)"""
    load = f"LOAD CSV {headers} FROM 'file://t.csv' AS row"
    by_column, twin = server.graph(), server.graph("twin")
    for kept in ("true", f"{n} <> '1'"):
        loaded = by_column.query(f"{load} WITH row WHERE {kept} {rest}")
        whole_rows = f"{load} WITH collect(row) AS all UNWIND all AS row"
        copied = twin.query(f"{whole_rows} WITH row WHERE {kept} {rest}")
        assert loaded.statistics == copied.statistics
    expected = twin.contents()
    assert by_column.contents() == expected
    server.redis("DEBUG", "LOADAOF")
    assert Graph(server.redis).contents() == expected


def test_other_places_are_refused(importer, tmp_path):
    (tmp_path.parent / "outside.csv").write_text(PEOPLE)
    assert importer.error(LOAD, {"uri": "people.csv"}) == "Unsupported URI"
    assert importer.error(LOAD, {"uri": "file://../outside.csv"}).startswith(
        "Error opening CSV URI: file://../outside.csv"
    )


class Files(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requested.append(self.path)
        port, body = self.server.server_port, PEOPLE.encode()
        if self.path.startswith("/unsized/"):
            return self.send_without_length(*self.path.split("/")[2:])
        redirects = {
            "/a/b/up": "../people.csv",
            "/a/b/query": "?page=2",
            "/moved": "people.csv",
            "/loop": "/loop",
            "/renamed": f"https://localhost:{port}/people.csv",
            "/plain": f"http://127.0.0.1:{port}/people.csv",
        }
        if self.path in redirects:
            self.send_response(302)
            self.send_header("Location", redirects[self.path])
        else:
            status = self.path.removeprefix("/status/")
            self.send_response(int(status) if status.isdigit() else 200)
        self.send_header("Content-Length", len(body) + (self.path in ("/cut", "/silent")))
        self.end_headers()
        self.wfile.write(body)
        if self.path == "/silent":
            self.server.closing.wait(60)

    def send_without_length(self, framing, ending):
        """Whole rows, so that only the way in which the connection ends can show a cut."""
        rows = b"name,born\n" + b"Ada,1815\n" * 20_000
        if framing == "chunked":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
            self.wfile.write(b"%x\r\n%b\r\n" % (len(rows), rows))
        else:
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + rows)
        if ending == "reset":
            time.sleep(0.3)  # A reset discards what the other side has not read.
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            os.close(self.connection.detach())
        elif ending == "notified":
            with suppress(OSError):
                self.connection.unwrap()

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path):
    """An HTTPS server on loopback, with a certificate of its own."""
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with ThreadingHTTPServer(("127.0.0.1", 0), Files) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.requested, server.closing, server.certificate = [], threading.Event(), certificate
        server.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


def test_https_is_off_by_default(graph, site):
    assert "not allowed" in graph.error(LOAD, {"uri": f"https://{site.host}/people.csv"})
    assert graph.error(LOAD, {"uri": f"http://{site.host}/people.csv"}) == "Unsupported URI"
    assert site.requested == []


def test_an_untrusted_certificate_is_refused(start_server, site):
    graph = start_server(module_args=["IMPORT_HOSTS", site.host]).graph()
    assert "certificate" in graph.error(LOAD, {"uri": f"https://{site.host}/people.csv"})


@pytest.fixture
def trusting(start_server, site, monkeypatch):
    """A graph on a server that may fetch from the site."""
    monkeypatch.setenv("SSL_CERT_FILE", str(site.certificate))
    return start_server(module_args=["IMPORT_HOSTS", site.host]).graph()


def test_a_body_without_a_length_must_end_properly(trusting, site):
    load = "LOAD CSV WITH HEADERS FROM $uri AS row CREATE (:Row)"
    for cut in ("plain/reset", "plain/dropped", "chunked/reset", "chunked/notified"):
        error = trusting.error(load, {"uri": f"https://{site.host}/unsized/{cut}"})
        assert error.startswith("Error reading CSV"), cut
    trusting.query(load, {"uri": f"https://{site.host}/unsized/plain/notified"})
    assert trusting.value("MATCH (r:Row) RETURN count(r)") == 20_000


def test_only_a_whole_file_is_data(trusting, site):
    for status in ("201", "202", "204", "206", "300", "304"):
        assert f"status is {status}" in trusting.error(
            LOAD, {"uri": f"https://{site.host}/status/{status}"}
        )


def test_relative_redirects(trusting, site):
    for path, target in (("/a/b/up", "/a/people.csv"), ("/a/b/query", "/a/b/query?page=2")):
        assert trusting.rows(LOAD, {"uri": f"https://{site.host}{path}"}) == ROWS
        assert site.requested[-1] == target


def test_https_from_a_listed_host(trusting, site):
    graph = trusting

    def at(path):
        return {"uri": f"https://{site.host}/{path}"}

    assert "not allowed" in graph.error(LOAD, at("renamed"))
    assert "not an https:// address" in graph.error(LOAD, at("plain"))
    assert site.requested == ["/renamed", "/plain"]
    assert graph.rows(LOAD, at("people.csv")) == ROWS
    assert graph.rows(LOAD, at("moved")) == ROWS
    assert "too many redirects" in graph.error(LOAD, at("loop"))
    assert "404" in graph.error(LOAD, at("status/404"))
    assert graph.error(LOAD, at("cut")).startswith("Error reading CSV")
    assert graph.error(LOAD, at("silent"), "TIMEOUT", 300) == "Query timed out"
