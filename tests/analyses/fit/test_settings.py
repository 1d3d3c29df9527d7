"""Bad input to [fit]."""

import pytest
from fitting import study_of

import gsa

COUNTS = {"model": "a*t", "noise": "poisson"}
SURVEY = {"model": "a/9", "noise": "binomial", "trials": "n"}
SOUND = "t,y,n\n1,2,5\n2,4,5\n"


@pytest.mark.parametrize(
    ("entry", "text", "words"),
    [
        (COUNTS, "t,y\n1,2\n2,-1\n", "data.csv:3: column 'y': -1 is not a count"),
        (COUNTS, "t,y\n1,2.5\n2,1\n", "data.csv:2: column 'y': 2.5 is not a count"),
        (COUNTS, "t,y\n-1,2\n2,1\n", "data.csv:2: column 't': the time -1 is outside the model's"),
        (COUNTS, "t,Yy\n1,2\n", "there is no column 'y'"),
        (COUNTS, "t,y,n\n1,,3\n", "have no values"),
        (COUNTS, "t,y\n1,2\n,3\n", "no time"),
        (COUNTS, "t,y\n1,2\n2,<5\n", "data.csv:3: column 'y'"),
        (COUNTS, "t,y\n2020-01-05,2\n", "origin"),
        (COUNTS, "t,y\n0,3\n2,1\n", "data.csv:2: column 'y': the likelihood is not finite anywhere"),
        ("log(-a)", SOUND, "the likelihood is not finite anywhere in the ranges, since the value is not finite"),
        (COUNTS | {"model": "-a*t - 1"}, SOUND, "not one that poisson noise allows"),
        ({"model": "a", "noise": "lognormal"}, "t,y\n1,0\n", "0 is not above 0"),
        (SURVEY, "t,y,n\n1,6,5\n", "6 is more than its trials"),
        (SURVEY, "t,y,n\n1,2,5\n2,2,\n", "data.csv:3: column 'n': this cell is empty"),
        (SURVEY | {"trials": "a"}, "t,y,a\n1,2,5\n", "both a name of the model and a column"),
        ({"model": "a", "sd": "n - 5"}, SOUND, "the sd of this value is not above 0"),
        ({"model": "a", "noise": "negative_binomial"}, SOUND, "needs dispersion"),
        ({"model": "a", "noise": "poison"}, SOUND, "Did you mean 'poisson'?"),
        ({"model": "a", "dispersion": 3}, SOUND, "normal noise has no dispersion"),
        ("a*rho", SOUND, "'rho' is not in the model or the data, and has no range"),
        ("cumulative(a*n, 7)", SOUND, "cannot be followed in time"),
        ("cumulative(a, -1)", SOUND, "must be a length of time"),
        ("2*t", SOUND, "there is nothing to fit"),
    ],
    ids=lambda value: "",
)
def test_a_refusal(entry, text, words):
    with pytest.raises(gsa.GsaError) as error:
        gsa.run(study_of({"y": entry}, {"a": [1, 5]}, text))
    assert words in str(error.value)
    assert error.value.exit_status == 2


def test_data_after_the_end_of_time():
    with pytest.raises(gsa.GsaError, match="the time 2 is outside the model's, which runs from 0 to 1.5"):
        gsa.load_study(study_of({"y": "a*t"}, {"a": [1, 5]}, SOUND, time={"end": 1.5}))


def test_a_star_gives_no_prior_to_a_misspelt_name():
    with pytest.raises(gsa.GsaError, match="Did you mean 'beta'"):
        gsa.load_study(study_of({"y": "betta*t"}, {"*": "±9%"}, SOUND, {"parameters": {"beta": 1}}))
