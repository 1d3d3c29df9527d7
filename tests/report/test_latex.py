import re
from pathlib import Path

from support import algebraic

import gsa


def test_a_long_latex_table_continues_on_another_page_with_every_row():
    names = [f"rate{i}x" for i in range(70)]
    gsa.run(algebraic("+".join(names), dict.fromkeys(names, "±10%"), uncertainty={"samples": 10}), "out")
    pages = Path("out/tables/ranges.tex").read_text().split(r"\begin{table}")[1:]
    assert len(pages) > 1 and all(page.count(r"\\") < 50 for page in pages)
    assert re.findall(r"rate\d+x", "".join(pages)) == names
