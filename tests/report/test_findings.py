import re

import pandas as pd
from support import algebraic

import gsa
from gsa.report.findings import _in_words
from gsa.results.ties import by_size


def test_the_findings_say_what_the_numbers_say():
    study = algebraic("3*a - b - c", {name: [0, 2] for name in "abc"}, local={}, sobol={"samples": 2048})
    words = re.sub("<[^>]*>", "", gsa.run(study)._repr_html_())
    assert "At the baseline it is 1." in words
    assert re.search(
        r"Sobol ST, it depends most on a \(0.82\); then [bc] \(0.09\d\), [bc] \S+ in no clear order", words
    )


def test_a_larger_index_is_named_before_a_smaller_one_even_if_it_is_unclear():
    rows = {"parameter": [*"abcd"], "value": [0.6, 0.2, 0.1, 0.01], "low": [0.5, -0.1, 0.05, -0.1]}
    rows |= {"high": [0.7, 0.4, 0.15, 0.1], "index": "ST", "note": "", "p_adjusted": float("nan")}
    words = _in_words(by_size(pd.DataFrame(rows)), signed=False)
    assert words == "a (0.60); then b (0.20, but perhaps 0), c (0.10), in no clear order"
