from matplotlib import pyplot
from support import sir

import gsa


def test_a_label_in_double_quotes_keeps_its_letter():
    model = sir(beta={"value": 0.3, "label": "\beta_1"})
    ax = gsa.plot.tornado(gsa.run({"model": model, "ranges": {"beta": "±9%"}, "prcc": {"samples": 9}}))
    assert ax.get_yticklabels()[0].get_text() == r"$\beta_1$"
    pyplot.close("all")
