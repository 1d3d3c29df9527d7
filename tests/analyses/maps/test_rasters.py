import numpy as np
import pandas as pd
import pytest
from support import KENYA_CLIMATE

import gsa

rasterio = pytest.importorskip("rasterio")
from_origin = rasterio.transform.from_origin
ORIGIN = from_origin(34, 5, 0.5, 0.5)


def raster(name, cells, transform=ORIGIN, crs="EPSG:4326", scale=1, offset=0, **profile):
    shape = {"height": cells.shape[0], "width": cells.shape[1], "count": 1, "dtype": cells.dtype}
    with rasterio.open(name, "w", driver="GTiff", crs=crs, transform=transform, **shape, **profile) as file:
        file.write(cells, 1)
        file.scales, file.offsets = [scale], [offset]
    return name


def test_rasters_agree_with_the_same_points_as_sites():
    rng = np.random.default_rng(0)
    stored, rain = rng.integers(0, 2000, (23, 17)).astype("int16"), rng.uniform(0, 260, (23, 17)).astype("float32")
    stored[2, 3], rain[5, 1] = -99, np.nan
    files = {"T": raster("t.tif", stored, scale=0.01, offset=15, nodata=-99), "R": raster("r.tif", rain)}
    gsa.run(KENYA_CLIMATE | {"map": {"rasters": files, "samples": 100}}, "out")
    warmth, (north, east) = np.where(stored == -99, np.nan, stored * 0.01 + 15), np.mgrid[:23, :17]
    sites = {"T": warmth, "R": rain.astype(float), "lat": -north, "lon": east}
    pd.DataFrame({name: cells.ravel() for name, cells in sites.items()}).to_csv("sites.csv", index=False)
    table = gsa.run(KENYA_CLIMATE | {"map": {"sites": "sites.csv", "samples": 100}}, "sites").map.query(
        "output == 'R0'"
    )
    with rasterio.open("out/maps/R0.tif") as file:
        assert (file.transform, file.crs, np.isnan(file.nodata)) == (ORIGIN, "EPSG:4326", True)
        bands, legend = dict(zip(file.descriptions, file.read().reshape(6, -1), strict=True)), file.tags()
    for name in ("baseline", "mean", "q025", "median", "q975"):
        np.testing.assert_allclose(bands[name], table[name], rtol=1e-13)
    assert np.isnan(bands["mean"]).sum() == 2
    assert [legend.get(f"top_parameter_{i:.0f}", "") for i in bands["top_parameter"]] == table.top_parameter.tolist()
    assert gsa.load("out").map.empty and gsa.load("out").rasters["baseline", "risk"].shape == (6, 23, 17)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"cells": np.ones((3, 5))}, "size"),
        ({"transform": from_origin(34.25, 5, 0.5, 0.5)}, "origin"),
        ({"crs": "EPSG:3857"}, "coordinate system"),
    ],
)
def test_rasters_on_different_grids_are_refused(other, words):
    files = {"T": raster("t.tif", np.ones((3, 4))), "R": raster("r.tif", **{"cells": np.ones((3, 4))} | other)}
    with pytest.raises(gsa.GsaError, match=f"differ in {words}"):
        gsa.run(KENYA_CLIMATE | {"map": {"rasters": files}})


def test_a_changed_raster_is_not_served_from_stored_runs():
    for value in (20.0, 30.0):
        study = {"model": "kenya_climate", "map": {"rasters": {"T": raster("t.tif", np.full((2, 2), value))}}}
        found = gsa.run(study, "out", figures=False).rasters["baseline", "R0"]
        assert found == pytest.approx(gsa.load_model("kenya_climate").r0(T=value))
