"""A user's own file, and links."""

import csv
import io

import numpy as np

from explorer.scenario.scenes import scene

QUICK = scene("opening").changed({"replicates": 50})
HOSTILE = "<img src=x onerror=alert(1)>"


def semicolon_file(value_name="Höhe"):
    generator = np.random.default_rng(3)
    x, y = generator.uniform(0, 100, (2, 30))
    values = 20 + np.sin(x / 15) + np.cos(y / 20) + 0.2 * generator.standard_normal(30)
    rows = [f"{a:.2f};{b:.2f};{c:.3f}".replace(".", ",") for a, b, c in zip(x, y, values, strict=True)]
    return "\r\n".join([f"x;y;{value_name}", *rows, "5,5;6,5;NA"]).encode("cp1252")


def test_upload_fit_download_and_share(follow, visit):
    app = follow(QUICK)
    app.upload("wells.csv", semicolon_file())
    assert "30 values" in app.text("#fit-words")
    assert "Höhe" in app.text("#source")
    assert "Left out 1" in app.text("#source")
    estimates = app.text("#fit-words table >> nth=0")
    app.tab("Your data", "Maps")
    rows = list(
        csv.DictReader(io.StringIO(app.download(lambda: app.menu("Download", "Map as CSV")).decode()))
    )
    assert list(rows[0])[:7] == ["x", "y", "prediction", "plug_in", "mspe", "lower", "upper"]
    assert 6000 < len(rows) < 9000  # those of 100 × 100 that are in the samples' hull
    assert all(float(row["lower"]) < float(row["prediction"]) < float(row["upper"]) for row in rows)
    assert app.download(lambda: app.menu("Download", "ESRI grid: mspe")).lower().startswith(b"ncols")
    finding, table = app.text("#finding h1"), app.text("#predictions-words")

    assert app.scenario().values is None
    app.page.reload()
    app.settle()
    assert app.text("#predictions-words") == table

    app.press("Share")
    app.page.locator("#share-values input").check()
    app.settle()
    other = visit("#" + app.control("Link").input_value().partition("#")[2])
    assert (other.text("#finding h1"), other.text("#predictions-words")) == (finding, table)
    other.tab("Your data", "Fit")
    assert other.text("#fit-words table >> nth=0") == estimates


def test_names_stay_text_and_a_failed_load_changes_nothing(follow):
    app = follow(QUICK)
    before = app.fragment()
    app.upload(f"{HOSTILE}.json", b'{"format": 1, "sampels": []}')
    assert "sampels" in app.text("#notice")
    assert app.fragment() == before
    app.upload("broken.csv", b"a;b\n1")
    assert "The scene is as it was" in app.text("#notice")
    assert app.points() == list(scene("opening").samples)
    app.upload(f"{HOSTILE}.csv", semicolon_file(HOSTILE))
    assert HOSTILE in app.text("#fit-words")
    assert HOSTILE in app.page.locator("#source th >> nth=2").text_content()
    assert app.page.locator("main img").count() == 0


def test_columns_can_be_chosen_for_a_pasted_table(follow):
    app = follow(QUICK)
    lines = [f"{i}\t{i * 7 % 11}\t{i * 5 % 13}\t{i * i % 17}" for i in range(14)]
    app.menu("File", "Paste a table…")
    app.control("Table").fill("\n".join(["north\teast\tzinc\tlead", *lines]))
    app.press("Read it")
    app.page.select_option("#source [name=value]", "lead")
    app.settle()
    saved = app.download(lambda: app.menu("File", "Save the scenario"))
    assert b'"values": [0.0, 1.0, 4.0, 9.0, 16.0, 8.0' in saved
    assert app.points()[1] == (7, 1)


def test_a_scene_too_large_for_a_link_says_so_and_survives_a_reload(follow):
    app, samples = follow(QUICK), np.random.default_rng(0).uniform(0, 10, (700, 2))
    app.upload("large.json", scene("opening").changed({"samples": samples}).text().encode())
    assert app.page.locator("#too-large").is_visible()
    app.page.reload()
    app.settle()
    assert np.array_equal(app.points(), samples)


def test_a_damaged_link_gives_the_opening_scene_and_nothing_of_another_page(follow, visit):
    one, other = follow(QUICK), visit("#scene=AAAA")
    assert "cut short or damaged" in other.text("#notice")
    assert "Kriging reports" in other.text("#finding")
    before = other.points(), other.numbers()
    one.upload("wells.csv", semicolon_file())
    other.tab("Your data")
    assert "No measurements yet" in other.text("#invitation-words")
    assert (other.points(), other.numbers()) == before
