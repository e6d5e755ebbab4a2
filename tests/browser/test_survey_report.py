"""A survey's report, opened as a client would: from a file, with no network."""

import numpy as np

from tests.surveys import field, run, write_csv


def test_every_figure_is_drawn_and_the_page_fits_a_phone(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = np.random.default_rng(0).uniform(0, 100, (20, 2))
    write_csv("data.csv", x=points[:, 0], y=points[:, 1], value=field(points, 1))
    run("krige data.csv --range 40 --cell 10 --threshold 0 --report report.html")
    page, faults = browser.new_page(viewport={"width": 390, "height": 844}), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_function("Bokeh.documents.length == 7 && Bokeh.documents.every(one => one.is_idle)")
    assert page.locator("figure").count() == 7 and faults == []
    assert page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth") == 0
    page.close()
