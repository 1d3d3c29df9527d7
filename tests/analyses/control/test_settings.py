import pytest
from support import study_refusal


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"control": {"bounds": {"gamma": [0, 1]}, "cost": "I"}}, "[time]"),
    ],
)
def test_bad_controls_are_refused(change, words):
    assert words in study_refusal(change)
