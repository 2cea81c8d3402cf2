"""The console, in headless Chromium. SCREENSHOTS names a folder to leave its pictures in."""

import http.client
import json
import os
import shutil
import subprocess
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from conftest import PROGRAM

expect.set_options(timeout=30_000)

# Cytoscape keeps its instance on its container.
CANVAS = "document.querySelector('#%s .canvas')._cyreg.cy"


@pytest.fixture(scope="module")
def url(shared_db):
    command = [PROGRAM, "console", shared_db.url, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().split()[-1]
        process.terminate()
    assert process.returncode == 0


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def page(browser, url, db):
    """Fails the test if the page throws, breaks its policy, or asks another server for anything."""
    scale = 2 if "SCREENSHOTS" in os.environ else 1
    page = browser.new_page(viewport={"width": 1200, "height": 680}, device_scale_factor=scale)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda it: it.url.startswith(url) or faults.append(it.url))
    page.on("console", lambda it: "Content Security Policy" in it.text and faults.append(it.text))
    yield page
    page.close()
    assert faults == []


def screenshot(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def visit(page, url):
    page.goto(url)
    expect(page.locator("#summary")).to_contain_text(" ms")


def run(page, query, button="Run"):
    page.get_by_label("Query").press("Control+a")
    page.keyboard.press("Backspace")
    page.keyboard.insert_text(query)
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.locator("#run")).to_be_visible()


def captions(page, view="graph", of="nodes"):
    return sorted(page.evaluate(f"{CANVAS % view}.{of}().map(it => it.data('caption'))"))


def click_node(page, caption, view="graph"):
    find = f"text => {CANVAS % view}.nodes().filter(it => it.data('caption') === text)"
    position = page.evaluate(f"{find}.renderedPosition()", caption)
    page.locator(f"#{view} .canvas").click(position=position)


def test_a_tour_of_the_demo_graph(page, url, wait_until):
    page.goto(url)
    expect(page.locator("#welcome")).to_be_visible()
    screenshot(page, "welcome")
    page.get_by_role("button", name="Load the demo graph").click()
    expect(page.locator("#summary")).to_contain_text("rows")
    assert len(captions(page)) == 27
    run(page, "MATCH path = (person)-->(film:Film) RETURN path")
    click_node(page, "The Matrix")
    expect(page.locator("#graph .card")).to_contain_text("1999")
    screenshot(page, "console")

    run(page, "MATCH (f:Film {title: 'Memento'}) RETURN f, 9007199254740993 AS big")
    click_node(page, "Memento")
    people = ["Carrie-Anne Moss", "Christopher Nolan", "Guy Pearce"]
    wait_until(lambda: captions(page) == [*people, "Memento"])
    assert captions(page, of="edges") == ["ACTED_IN", "ACTED_IN", "DIRECTED"]
    screenshot(page, "expanded")
    page.get_by_role("tab", name="Table").click()
    film = '(:Film {title: "Memento", year: 2000})'
    expect(page.get_by_role("cell")).to_have_text([film, "9007199254740993"])
    screenshot(page, "table")

    page.get_by_role("tab", name="Schema").click()
    expect(page.locator("#schema")).to_be_visible()
    assert captions(page, "schema") == ["Actor (14)", "Director (5)", "Film (8)"]
    click_node(page, "Film (8)", "schema")
    expect(page.locator("#schema .card")).to_contain_text("title, year")
    screenshot(page, "schema")

    hop = "MATCH (a:Actor)-[:ACTED_IN]->(f:Film) RETURN count(f) AS n"
    run(page, f"{hop} UNION MATCH (d:Director) RETURN d.name AS n", "Profile")
    expect(page.locator(".algebra")).to_contain_text("over PLUS_TIMES")
    expect(page.locator(".step").first).to_contain_text("6 rows")
    expect(page.locator(".step").first).to_contain_text(" ms")
    expect(page.locator("#plan > ul > li ul:has(> li + li)")).to_have_count(1)
    screenshot(page, "plan")


def test_the_editor_completes_runs_and_shows_errors(page, url, graph):
    graph.query("CREATE (:Film {title: 'Tides'})")
    visit(page, url)
    editor = page.get_by_label("Query")
    editor.fill("MATCH (f")
    editor.press_sequentially(":Fi")
    page.get_by_role("option", name="Film").click()
    page.keyboard.insert_text(") RETURN f.title")
    editor.press("Control+Enter")
    expect(page.get_by_role("cell")).to_have_text("Tides")
    run(page, "RETURN nobody")
    expect(page.get_by_role("alert")).to_contain_text("nobody")
    run(page, "CREATE (:Actor)", "Explain")
    assert graph.query("MATCH (n) RETURN count(n)").result_set == [[1]]
    run(page, "CREATE (:Actor)")
    expect(page.locator("#summary")).to_contain_text("Nodes created: 1")
    expect(page.locator("#names")).to_contain_text("Actor")


def test_stored_text_stays_text(page, url, db):
    text = "<img src=x id=planted>"
    name = f"`{text}``) DELETE n //`"
    db.select_graph(text).query(f"CREATE (n:{name} {{{name}: '{text}'}})-[:{name}]->(n)")
    visit(page, url)
    page.locator("#names button").first.click()
    expect(page.locator("#summary")).to_contain_text("1 row")
    click_node(page, text)
    expect(page.locator("#graph .card dd")).to_have_text(text)
    run(page, f"MATCH (n:{name}) RETURN n.{name} AS {name}")
    expect(page.get_by_role("cell")).to_have_text(text)
    run(page, f"MATCH (n:{name}) RETURN n", "Profile")
    expect(page.locator("#plan")).to_contain_text(text)
    run(page, f"RETURN {name}")
    expect(page.get_by_role("alert")).to_contain_text(text)
    expect(page.locator("#planted")).to_have_count(0)


def test_a_large_result_says_so_and_shows_a_part(page, url, graph):
    graph.query(
        "CREATE (h {name: 'hub'}) WITH h UNWIND range(1, 3000) AS n CREATE (h)-[:R]->({n: n})"
    )
    visit(page, url)
    # Nine million rows, which the server is never asked to make.
    run(page, "MATCH ()-[r]->(), (other) RETURN r, other")
    expect(page.locator("#notice")).to_contain_text("too large to draw")
    assert len(captions(page)) == 300
    screenshot(page, "large")
    page.get_by_role("tab", name="Table").click()
    expect(page.locator("#notice")).to_contain_text("first 1,000 rows")

    run(page, "MATCH (h {name: 'hub'}) RETURN h")
    for shown in [25, 50]:
        click_node(page, "hub")
        expect(page.locator("#notice")).to_contain_text(f"{shown} of this node's 3,000")
        assert len(captions(page)) == shown + 1
    screenshot(page, "hub")


def test_stop_ends_a_read(page, url, db, graph, wait_until):
    graph.query("UNWIND range(1, 3000) AS n CREATE ({n: n})")
    visit(page, url)

    def running():
        return db.execute_command("GRAPH.INFO", "RunningQueries")[1]

    page.get_by_label("Query").fill("MATCH (a), (b), (c) RETURN sum(a.n * b.n % (c.n + 1))")
    page.get_by_role("button", name="Run").click()
    wait_until(running)
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("alert")).to_contain_text("Stopped")
    wait_until(lambda: not running(), seconds=10)


def send(url, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request(method, path, body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_only_its_own_page_is_served(url, db):
    address = urlsplit(url)
    assert address.hostname == "127.0.0.1"
    write = json.dumps({"graph": "g", "query": "CREATE ()"})
    for method, path, body in [("GET", "", None), ("POST", "api/query", write)]:
        own = address.path + path
        for wrong in [f"/{path}", f"/wrong/{path}", f"{address.path[:-2]}/{path}"]:
            assert send(url, method, wrong, body)[0] == 403
        assert send(url, method, own, body, Host=f"rebound.test:{address.port}")[0] == 403
        for origin in ["http://other.test", "null", "http://127.0.0.1:1"]:
            assert send(url, method, own, body, Origin=origin)[0] == 403
        assert db.list_graphs() == []
        assert send(url, method, own, body, Origin=f"http://{address.netloc}")[0] == 200
    assert db.list_graphs() == ["g"]
    assert send(url, "GET", address.path + "../api.py")[0] == 404


def test_bad_requests_get_errors(url, db):
    path = urlsplit(url).path + "api/query"
    for body in ["", "[]", "{", '{"graph": 1}', '{"graph": "g"}']:
        status, answer = send(url, "POST", path, body)
        assert status == 400 and "request" in json.loads(answer)["error"]
    assert send(url, "POST", path, **{"Content-Length": str(1 << 40)})[0] == 413
