from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from gsa.results.csv_files import read_csv, text_columns, write_csv

TEXT = st.lists(st.sampled_from([*"a'=+-@,;\"\t\n β", "NA", "007", "null"]), max_size=5).map("".join)


@given(st.lists(st.tuples(TEXT, st.floats(allow_infinity=False)), min_size=1, max_size=6))
def test_text_and_numbers_read_back_exactly_and_no_text_is_a_formula(rows):
    frame, path = pd.DataFrame(rows, columns=["=name", "value"]), Path("t.csv")
    write_csv(frame, path)
    found = read_csv(path, text_columns(frame))
    assert found["=name"].tolist() == frame["=name"].tolist()
    np.testing.assert_array_equal(found.value, frame.value)
    as_written = pd.read_csv(path, header=None, dtype=str, na_filter=False)[0]
    assert not as_written.str.lstrip().str.startswith(tuple("=+-@")).any()
