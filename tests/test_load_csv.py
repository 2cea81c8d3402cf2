"""LOAD CSV through a server. The dialects and encodings are tested in src/format/csv."""

import gzip
import random
import ssl
import subprocess
import threading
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
        redirects = {
            "/moved": "people.csv",
            "/loop": "/loop",
            "/renamed": f"https://localhost:{port}/people.csv",
            "/plain": f"http://127.0.0.1:{port}/people.csv",
        }
        if self.path in redirects:
            self.send_response(302)
            self.send_header("Location", redirects[self.path])
        else:
            self.send_response(404 if self.path == "/absent" else 200)
        self.send_header("Content-Length", len(body) + (self.path in ("/cut", "/silent")))
        self.end_headers()
        self.wfile.write(body)
        if self.path == "/silent":
            self.server.closing.wait(60)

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


def test_https_from_a_listed_host(start_server, site, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(site.certificate))
    graph = start_server(module_args=["IMPORT_HOSTS", site.host]).graph()

    def at(path):
        return {"uri": f"https://{site.host}/{path}"}

    assert "not allowed" in graph.error(LOAD, at("renamed"))
    assert "not an https:// address" in graph.error(LOAD, at("plain"))
    assert site.requested == ["/renamed", "/plain"]
    assert graph.rows(LOAD, at("people.csv")) == ROWS
    assert graph.rows(LOAD, at("moved")) == ROWS
    assert "too many redirects" in graph.error(LOAD, at("loop"))
    assert "404" in graph.error(LOAD, at("absent"))
    assert graph.error(LOAD, at("cut")).startswith("Error reading CSV")
    assert graph.error(LOAD, at("silent"), "TIMEOUT", 300) == "Query timed out"
