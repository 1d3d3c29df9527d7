import os

import numpy as np
import pytest

import gsa


def test_a_map_may_gain_overviews_but_not_lose_or_change_cells():
    rasterio = pytest.importorskip("rasterio")
    grid = {"height": 64, "width": 64, "count": 1, "dtype": "float64", "transform": rasterio.Affine(2, 0, 0, 0, -2, 0)}
    with rasterio.open("a.tif", "w", **grid) as raster:
        raster.write(np.full((1, 64, 64), 3.0))
    study = {"model": {"parameters": {"a": 1}}, "map": {"rasters": {"a": "a.tif"}}}
    gsa.run(study | {"outputs": {"y": "a"}}, "out", figures=False)
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("out/maps/y.tif", "r+") as raster:
        raster.build_overviews([4])
    assert os.path.exists("out/maps/y.tif.ovr") and (gsa.load("out").rasters["baseline", "y"] == 3).all()

    gsa.run(study | {"outputs": {"y": "2*a"}}, "out", figures=False)
    with rasterio.open("out/maps/y.tif", "r+") as raster:
        assert (raster.read(1, out_shape=(16, 16)) == 6).all()
        raster.write(np.zeros((1, 64, 64)))
    for size in (os.path.getsize("out/maps/y.tif"), 5000):
        os.truncate("out/maps/y.tif", size)
        with pytest.raises(gsa.GsaError, match="y.tif: this result is damaged"):
            gsa.load("out")
