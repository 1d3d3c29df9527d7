import pytest
from support import study_refusal


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ranges": {"beta": "25%"}}, "±25%"),
        ({"ranges": {"beta": {"dist": "gausian"}}}, "unknown distribution"),
    ],
)
def test_bad_ranges_are_refused(change, words):
    assert words in study_refusal(change)
