"""From a survey's files to a masked GeoTIFF, on the page."""

import io
import zipfile
from base64 import b64encode

import numpy as np
import rasterio
import shapely

from explorer import cli
from explorer.data.examples import flood_plain
from explorer.scenario.scenes import scene
from tests.surveys import write_layer

CACHED = """async () => {
    const entries = await (await caches.open("kriging-explorer")).matchAll();
    return Promise.all(entries.map(async (entry) => (await entry.text()).slice(0, 1000)));
}"""


def test_three_files_become_a_masked_geotiff_and_the_form_survives_a_reload(follow, tmp_path, monkeypatch):
    app = follow(scene("opening").changed({"replicates": 50}))
    monkeypatch.chdir(tmp_path)
    samples, cells, corners = (file.content for file in flood_plain())
    header, *rows = samples.splitlines()
    remark = b"," + b"dry " * (
        2**20 // len(rows)
    )  # 4 MB in all, which is more than a tab's own storage takes
    (tmp_path / "soil.csv").write_bytes(b"\n".join([header + b",remark", *(row + remark for row in rows)]))
    (tmp_path / "places.csv").write_bytes(cells)
    outline = shapely.Polygon(np.loadtxt(io.BytesIO(corners), delimiter=",", skiprows=1))
    write_layer("area.shp", [outline], "EPSG:28992")
    app.page.set_input_files("#file", sorted(tmp_path.iterdir()))
    app.page.get_by_role("group", name="Which column do you want to map?").wait_for()
    assert app.page.locator("#notice").is_hidden()
    app.press("zinc")
    app.choose("dist", "Square root")

    app.page.reload()
    app.control("dist").wait_for()
    assert [app.control(name).input_value() for name in ("Value", "dist", "area.shp")] == [
        "zinc",
        "sqrt",
        "outline",
    ]
    app.type("Coordinate system", "EPSG:28992")
    [cached] = app.page.evaluate(CACHED)
    assert b64encode(samples[:12]).decode() not in cached and "soil.csv" not in cached
    app.tab("Your data", "Maps")
    (tmp_path / "page.tif").write_bytes(app.download(lambda: app.menu("Download", "Map as GeoTIFF")))
    grid = zipfile.ZipFile(io.BytesIO(app.download(lambda: app.menu("Download", "ESRI grid: prediction"))))
    grid.extractall(tmp_path)

    command = (
        "krige soil.csv --value zinc --covariate sqrt(dist) --auto --crs EPSG:28992 --targets places.csv"
    )
    assert cli.main([*command.split(), "--mask", "area.shp", "--out", "command.tif"]) == 0
    with rasterio.open("command.tif") as expected:
        for name in ("page.tif", "prediction.asc"):
            with rasterio.open(name) as found:
                assert found.crs.to_epsg() == 28992 and found.transform.almost_equals(expected.transform)
                band = found.read(1, masked=True)
                np.testing.assert_allclose(band.filled(np.nan), expected.read(1), rtol=1e-6)
                assert abs(band.count() * 40**2 / outline.area - 1) < 0.02
