"""Extending a measured network, from the files that a surveyor has."""

import json

from explorer.scenario.scenes import scene

OPENING = scene("opening")
NETWORK = OPENING.changed(
    {
        "values": [i % 5 for i in range(16)],
        "replicates": 50,
        "design.criterion": "m1",
        "view.tab": "optimise",
    }
)
OUTLINE = {"type": "Polygon", "coordinates": [[[0, 0], [6, 0], [6, 10], [0, 10], [0, 0]]]}
SITES = [(2.5, 7.0), (4.3, 4.0), (9.9, 9.9)]  # in a gap, beside a sample, and outside


def opened(app, button, name, text):
    with app.page.expect_file_chooser() as chooser:
        app.press(button)
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})


def test_a_measured_network_gains_a_sample_at_a_candidate_site_in_the_outline(follow):
    app = follow(NETWORK)
    app.page.locator(".actions").get_by_role("button", name="Optimise").click()
    app.page.get_by_text("These samples are measured, so they stay").wait_for()
    opened(app, "Open an outline", "field.geojson", json.dumps(OUTLINE))
    app.page.get_by_role("button", name="Clear the region").wait_for()
    opened(app, "Open candidate sites", "wells.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in SITES))
    app.page.get_by_text("1 of the 3 candidate sites").wait_for()
    app.press("Add the best sample")
    app.page.get_by_text("Progress of the search").wait_for()
    app.settle()
    assert app.points() == [*OPENING.samples, SITES[0]]
    assert "with the 1 new sample on a grid" in app.text("#finding")
    assert "…" not in app.text("#trade-words")
    features = json.loads(app.download(lambda: app.press("As GeoJSON")))["features"]
    assert [one["geometry"]["coordinates"] for one in features if one["properties"]["new"]] == [[2.5, 7.0]]
    app.press("Clear the sites")
    app.page.get_by_text("Sites: anywhere").wait_for()
