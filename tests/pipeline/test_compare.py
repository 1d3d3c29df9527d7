from pathlib import Path

import pandas as pd
from support import sir

import gsa


def test_studies_with_different_parameters_are_compared(cli, faults):
    for name, ranges in {"narrow": {"beta": "±5%", "gamma": "±9%"}, "wide": {"*": "±50%"}}.items():
        gsa.run({"model": sir(), "ranges": ranges, "prcc": {"samples": 50}}, name, figures=False)
    assert cli("compare", "narrow", "wide", "--out", "both")[0] == 0
    assert faults == {"tornado-prcc-R0": [], "heatmap-prcc-R0": []} and Path("both/report.html").exists()
    assert pd.read_csv("both/indices.csv").study.value_counts().to_dict() == {"narrow": 2, "wide": 4}
    assert cli("compare", "narrow", "wide", "--out", "wide")[0] == 2
