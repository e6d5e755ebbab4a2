import os

import pytest

from explorer.scenario.links import Link
from tests.browser.driver import BROWSER, ENGINE, NAMES, App, Server, launched

SIZE = (1024, 768)
AFRESH = """() => {
    document.activeElement.blur();
    localStorage.clear();
    dispatchEvent(new StorageEvent("storage", { key: "kriging-explorer-answers" }));
    for (const open of document.querySelectorAll("details[open]")) open.open = false;
    for (const open of document.querySelectorAll("dialog[open]")) open.close();
    document.querySelector(".presenting [data-action=present]")?.click();
    document.querySelector("[name=tool][value=samples]").click();
}"""


@pytest.fixture(scope="session")
def browser():
    if BROWSER is None:
        reason = f"Browser tests need one of {', '.join(NAMES[ENGINE])} on PATH."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with launched() as opened:
        yield opened


@pytest.fixture(scope="session")
def server(browser):
    with Server() as started:
        yield started


@pytest.fixture
def visit(browser, server):
    """Opens pages. A console error, an outside request or a line in the server's log fails the test."""
    apps, logged = [], len(server.complaints())

    def visit(where="", **options):
        if not isinstance(where, str):
            where = "#" + Link(where).fragment(with_values=True)
        apps.append(App(browser, server.url + where, **options))
        return apps[-1]

    yield visit
    for app in apps:
        app.close()
    assert [fault for app in apps for fault in app.faults] == []
    assert server.complaints()[logged:] == ""


@pytest.fixture(scope="session")
def kept_page(browser, server):
    app = App(browser, server.url, SIZE)
    yield app
    app.close()


@pytest.fixture
def follow(kept_page, server):
    """Opens a link or a scene in a page that is already open, which is quicker than a visit and as strict."""
    logged = len(server.complaints())
    kept_page.page.mouse.move(1, 1)
    kept_page.page.evaluate(AFRESH)

    def follow(link, size=SIZE):
        kept_page.resize(size)
        kept_page.send(
            "open_link", (link if isinstance(link, Link) else Link(link)).fragment(with_values=True)
        )
        kept_page.settle()
        kept_page.page.evaluate("document.querySelector('#notice').hidden = true")  # of the scene before
        return kept_page

    yield follow
    faults, kept_page.faults[:] = kept_page.faults.copy(), []
    assert faults == []
    assert server.complaints()[logged:] == ""
