import re

from support import algebraic

import gsa


def test_the_findings_say_what_the_numbers_say():
    study = algebraic("3*a - b - c", {name: [0, 2] for name in "abc"}, local={}, sobol={"samples": 2048})
    words = re.sub("<[^>]*>", "", gsa.run(study)._repr_html_())
    assert "At the baseline it is 1." in words
    assert re.search(
        r"Sobol ST, it depends most on a \(0.82\); then [bc] \(0.09\d\), [bc] \S+ in no clear order", words
    )
