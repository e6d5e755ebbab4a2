"""Where the app listens, whom it lets in, what it serves, how it stops, and the notebook's view of it."""

import asyncio
import gc
import http.client
import re
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
import pytest
from bokeh.util.token import get_token_payload
from playwright.sync_api import TimeoutError as BrowserTimeout

import explorer
from benchmarks.classroom import shares
from benchmarks.student import Student
from explorer.app.page import Page
from explorer.app.server import serving
from explorer.cli import main
from explorer.scenario.links import Link
from explorer.scenario.scenes import scene
from tests.browser.driver import AT_REST, App, Server

FEW = {"replicates": 100}
UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def get(port, path, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET", path, headers=headers or {})
    return connection.getresponse()


@pytest.fixture
def notebook():
    yield explorer.show
    explorer.stop()


@pytest.fixture
def scene_file(tmp_path):
    file = tmp_path / "scene.json"
    file.write_text(scene("opening").changed({"model.nugget": 0.5, "replicates": 100}).text())
    return file


def test_only_the_pages_own_files_are_served(notebook):
    port = urlsplit(notebook().url).port
    assert get(port, "/page/page.css").getheader("Cache-Control") == "no-cache"
    for path in ("/page/../glossary.toml", "/page/%2e%2e/%2e%2e/pyproject.toml", "/pyproject.toml"):
        assert get(port, path).status in (403, 404)


def test_a_page_holds_no_cookie_or_password_and_cannot_be_loaded_by_script(notebook):
    port = urlsplit(notebook().url).port
    page = get(port, "/", {"Cookie": "session=private", "Authorization": "Basic private"}).read().decode()
    payload = get_token_payload(re.search(r'"token":\s*"([^"]+)"', page)[1])
    assert (payload["headers"], payload["cookies"]) == ({}, {}) and "private" not in str(payload)
    assert get(port, "/autoload.js?bokeh-autoload-element=1").status == 404


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--port", str(port), "--no-browser"]) == 2
    assert f"Cannot listen on 127.0.0.1 port {port}" in capsys.readouterr().err


def test_names_and_origins_are_checked_on_the_wire():
    with Server("--allow-origin", "tls.test:443", "--allow-origin", "plain.test") as server:
        local = f"127.0.0.1:{server.port}"
        assert server.url == f"http://{local}/"
        for host, origin, status in [
            (local, f"http://{local}", 101),
            (local, "https://tls.test", 101),
            ("tls.test", "https://tls.test", 101),
            ("plain.test", "http://plain.test", 101),
            ("plain.test:8080", "http://plain.test:8080", 403),
            ("other.test", "http://other.test", 403),
            (local, "http://127.0.0.1:1", 403),
        ]:
            headers = UPGRADE | {"Host": host, "Origin": origin, "Sec-Fetch-Site": "same-origin"}
            assert get(server.port, "/ws", headers).status == status, (host, origin)
        refused = get(server.port, "/", {"Host": "other.test:81"})
        assert (refused.status, b"--allow-origin other.test:81" in refused.read()) == (403, True)
        assert "--allow-origin other.test:81" in server.complaints()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork.")
def test_workers_share_a_port_and_a_token_and_outlive_one_another(browser, tmp_path):
    file = tmp_path / "measured.json"
    measured = scene("opening").changed({"values": [4321.5 + i for i in range(16)], "replicates": 100})
    file.write_text(measured.changed({"model.nugget": 0.5}).text())
    with Server(file, "--workers", 2, "--allow-origin", "class.test") as server:
        parent, (home, _, token) = psutil.Process(server.process.pid), server.url.partition("?token=")
        app = App(browser, f"{home}?token={token[:-1]}")
        assert len(token) > 30 and "with its token" in app.text("#notice")
        assert "4321.5" not in app.page.evaluate("JSON.stringify(sessionStorage)")
        app.page.goto(server.url)
        app.settle()
        assert "4321.5" in app.page.evaluate("JSON.stringify(sessionStorage)")

        # The other worker dies first, and the page goes on. Then its own dies, and it comes back.
        own, other = parent.children()
        app.page.evaluate("window.mark = 1")
        own.suspend()
        app.send("ping")
        with suppress(BrowserTimeout):
            app.page.wait_for_selector(AT_REST, state="attached", timeout=5000)
            own, other = other, own  # it was answered, so the page is not the suspended worker's
        for worker in (own, other):
            worker.resume()
        other.kill()
        app.settle()
        assert app.page.evaluate("window.mark") == 1 and app.page.locator("#lost").is_hidden()
        with app.page.expect_navigation():
            own.kill()
        app.page.wait_for_selector(AT_REST, state="attached")
        app.page.get_by_text("Total sill 1.5").wait_for()

        workers = parent.children()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(20) == 0 and len(workers) == 2
        assert not any(worker.is_running() for worker in workers)
        assert [line.endswith("restarting") for line in server.complaints().splitlines()] == [True, True]
        app.close()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork.")
def test_new_pages_go_to_the_worker_with_fewer_and_a_stuck_one_holds_nobody_up():
    async def arrive(count):
        return [await Student().open(server.url, scene("opening").changed(FEW)) for _ in range(count)]

    async def lesson():
        while len(workers := psutil.Process(server.process.pid).children()) < 2:
            await asyncio.sleep(0.02)
        workers[0].suspend()
        try:
            students = await arrive(4)
        finally:
            workers[0].resume()
        before = shares(server, students)
        students += await arrive(4)
        after = shares(server, students)
        for student in students:
            student.close()
        return before, after

    with Server("--workers", 2) as server, ThreadPoolExecutor() as pool:  # Playwright has this thread's loop
        before, after = pool.submit(asyncio.run, lesson()).result()
        assert before == [4, 0] and after in ([4, 4], [5, 3]) and not server.complaints()


def test_workers_are_refused_where_a_process_cannot_fork(monkeypatch, capsys):
    monkeypatch.delattr("os.fork", raising=False)
    assert main(["serve", "--workers", "2", "--no-browser"]) == 2
    assert "--workers needs a system that can fork" in capsys.readouterr().err


def test_a_page_whose_websocket_is_refused_says_why(browser, notebook, monkeypatch):
    def no_origins(self, host, origin):
        return origin and f"Not <b>{origin}</b>."

    monkeypatch.setattr(serving.Hosts, "refusal", no_origins)
    with browser.new_context() as context:
        page, url = context.new_page(), notebook().url
        page.goto(url)
        page.get_by_role("alert").get_by_text(f"Not <b>{url.rstrip('/')}</b>.").wait_for()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl+C to one process.")
def test_a_page_comes_back_after_a_restart_and_ctrl_c_is_quiet_in_a_long_simulation(browser, notebook):
    first = notebook()
    app = App(browser, first.url)
    app.drag(app.points()[5], (2.5, 5))
    before = app.points(), app.numbers()
    first.stop()
    app.page.locator("#lost").wait_for()
    with Server(port=urlsplit(first.url).port) as server:
        app.page.locator("#lost").wait_for(state="hidden")
        app.page.wait_for_selector(AT_REST, state="attached")
        app.settle()
        assert (app.points(), app.numbers()) == before
        app.send("open_link", Link(scene("opening").changed({"replicates": 10_000_000})).fragment())
        app.page.wait_for_selector("#progress:not([hidden])")
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(20) == 0
        assert server.complaints() == ""
    app.close()


def test_a_page_that_outlives_its_session_asks_nobody_else(browser, notebook, scene_file, monkeypatch):
    sessions, gone, asked = [], threading.Event(), []

    class Watched(serving.Page):
        def __init__(self, document, start):
            super().__init__(document, start)
            sessions.append(document.session_context.id)
            document.on_session_destroyed(lambda context: gone.set())

    monkeypatch.setattr(serving, "Page", Watched)
    monkeypatch.setattr(serving, "UNUSED_SESSION", 600)
    url = notebook(scene_file).url
    home = url.partition("?")[0]
    with browser.new_context() as context:
        context.route(lambda address: not address.startswith(home), lambda route: route.abort())
        context.route("**/bokeh.min.js*", lambda route: gone.wait(20) and route.continue_())
        page = context.new_page()
        page.on("request", lambda request: asked.append(request.url))
        page.goto(url)
        page.wait_for_selector(AT_REST, state="attached")
        page.get_by_text("Total sill 1.5").wait_for()
    assert len(sessions) == 2
    assert [address for address in asked if not address.startswith(home)] == []
    ours = [address for address in asked if re.search(r"/page/.*\.(js|css)", address)]
    assert any("channel.js" in address for address in ours)
    assert [address for address in ours if not re.search(r"\?v=\w{12}$", address)] == []


def test_a_closed_page_is_freed_and_leaves_no_warning(browser, notebook, caplog):
    def pages():
        gc.collect()
        return sum(type(found) is Page for found in gc.get_objects())

    before = pages()
    app = App(browser, notebook().url)
    assert pages() == before + 1
    app.close()
    for _ in range(30):
        time.sleep(1)  # which is cheaper than another count
        if (left := pages()) <= before:
            break
    assert left <= before
    assert [line.message for line in caplog.records if line.levelname != "INFO"] == []


def test_cells_share_one_server_which_can_be_stopped(browser, notebook, scene_file):
    plain, shown = notebook(), notebook(scene_file)
    assert shown.url.startswith(plain.url) and shown.url == notebook(scene_file).url != plain.url
    assert [thread.name for thread in threading.enumerate()].count("explorer-server") == 1
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        page.goto(plain.url + "page/source.html")
        page.set_content(shown._repr_html_())
        cell = page.frame_locator("iframe")
        cell.get_by_text("Total sill 1.5").wait_for()
        shown.stop()
        cell.locator("#lost").wait_for()
    assert "explorer-server" not in [thread.name for thread in threading.enumerate()]
    with pytest.raises(ConnectionRefusedError):
        get(urlsplit(plain.url).port, "/")
    again = notebook()
    shown.stop()  # of the old server
    assert get(urlsplit(again.url).port, "/page/page.css").status == 200
