import pytest
from support import study_refusal


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"outputs": {"y": "peak(I)"}}, "[time]"),
        ({"outputs": {"y": "I"}}, "[time]"),
        ({"outputs": {"beta": "R0"}}, "sampled parameter has this name"),
        ({"outputs": {"y": "at(I, 11)"}, "time": {"end": 10}}, "outside [time]"),
    ],
)
def test_bad_outputs_are_refused(change, words):
    assert words in study_refusal(change)
