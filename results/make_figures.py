"""Draw the figures that the docs show, at a size fit for the repository."""

import tempfile
from pathlib import Path

from PIL import Image

import gsa

HERE = Path(__file__).parent
FIGURES = {"kenya_prcc": "tornado-prcc-R0.png", "kenya_climate": "map-R0.png"}

for study, name in FIGURES.items():
    with tempfile.TemporaryDirectory() as out:
        gsa.run(HERE.parent / "studies" / f"{study}.toml", out)
        with Image.open(Path(out, "figures", name)) as image:
            image.convert("RGB").reduce(2).save(HERE / name, optimize=True)
