"""Where the app listens, what it serves, and the notebook's view of it."""

import http.client
import socket

import pytest

import explorer
from explorer.scenario.scenes import scene
from tests.browser.driver import App, Server


def status(server, path):
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    connection.request("GET", path)
    return connection.getresponse().status


def test_only_the_pages_own_files_are_served():
    with Server() as server:
        assert server.url.startswith("http://127.0.0.1:")
        assert status(server, "/page/page.css") == 200
        for path in ("/page/../glossary.toml", "/page/%2e%2e/%2e%2e/pyproject.toml", "/pyproject.toml"):
            assert status(server, path) in (403, 404)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(AssertionError, match=f"Cannot listen on 127.0.0.1 port {port}"):
            Server(port=port)


def test_one_line_shows_a_scene_inside_another_page(browser, tmp_path):
    file = tmp_path / "scene.json"
    file.write_text(scene("opening").changed({"model.nugget": 0.5, "replicates": 100}).text())
    shown = explorer.show(file)
    app = App(browser, shown.url)
    assert "Total sill 1.5" in app.text("#conventions")
    app.page.goto(shown.url + "page/source.html")
    app.page.set_content(shown._repr_html_())
    app.page.frame_locator("iframe").get_by_text("Kriging reports").wait_for()
    assert app.faults == []
    app.close()
