"""Tables of sites: which columns set parameters, and what becomes of the others."""

from pathlib import Path

import pytest
from support import INSECTICIDES, ROOT, write

import gsa

MODEL = {"parameters": {"T": 20, "beta": 1, "R": 5}}


def load(table, encoding="utf-8", **settings):
    Path("s.csv").write_bytes(table.encode(encoding))
    study = {"model": MODEL, "outputs": {"y": "T*beta*R"}, "map": {"sites": "s.csv"}}
    return gsa.load_study(study | settings)


@pytest.mark.parametrize(
    "head", ["site,T (°C),β", "site,T [°C],beta (1/day)", "site,T,beta\n,°C,1/day", "site,T,beta\n,-,-"]
)
def test_a_heading_may_have_a_unit(head):
    study = load(f"{head}\nu,31,2\nv,17,3")
    assert [
        list(study.extensions["map"].places.columns[name]) for name in study.extensions["map"].places.parameters
    ] == [[31, 17], [2, 3]]
    assert not study.warnings and sum(" sets " in line for line in study.readings) == 2


@pytest.mark.parametrize("heading", ["T_mean", "T..C.", "mean T", "Temperature (T)"])
def test_a_heading_that_only_resembles_a_parameter_is_named(heading):
    study = load(f"R,{heading}\n1,31")
    assert study.extensions["map"].places.parameters == ("R",) and "Did you mean 'T'" in study.warnings[0]


def test_an_exact_heading_wins_and_two_others_are_ambiguous():
    assert list(load("T (°F),T\n86,30").extensions["map"].places.columns["T"]) == [30]
    with pytest.raises(gsa.GsaError, match=r"'T \(max\)'.*ambiguous.*'T \(min\)'"):
        load("T (min),T (max)\n1,2")


def test_a_first_site_with_a_word_for_its_value_is_no_row_of_units():
    with pytest.raises(gsa.GsaError, match="'unknown' is not a number"):
        load("site,T\nu,unknown\nv,17")


@pytest.mark.parametrize("codes", [["2.30", "2.3"], ["7E2", "14"], ["1 200", "3"], ["علی\u200cآباد", "x"]])
def test_codes_and_names_are_carried_as_typed(codes):
    assert load("T,tag\n1,{}\n2,{}".format(*codes)).extensions["map"].places.columns["tag"] == codes


def test_quantities_and_coordinates_are_carried_as_numbers():
    columns = load("T;lat;lon\n1;-1.286;36.817\n2;-4.050;39.667").extensions["map"].places.columns
    assert [*columns["lat"], *columns["lon"]] == [-1.286, -4.05, 36.817, 39.667]
    assert list(load("T,area\n1,12.50\n2,3.25").extensions["map"].places.columns["area"]) == [12.5, 3.25]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Казань"]),
        ("cp1251", ["Уфа", "Омск"]),
        ("cp936", ["广州", "深圳"]),
        ("cp932", ["東京", "さいたま"]),
        ("cp949", ["서울", "부산"]),
        ("cp1250", ["Łódź", "Kraków"]),
        ("cp1252", ["São Paulo", "Bogotá"]),
    ],
)
def test_a_guessed_encoding_is_named_with_a_word_to_check(encoding, names):
    study = load("site,T\n{},1\n{},2".format(*names), encoding)
    (warning,) = study.warnings
    guess = warning.split("guessed to be ")[1].split(".")[0]
    assert study.extensions["map"].places.columns["site"] == [name.encode(encoding).decode(guess) for name in names]
    assert guess in study.readings[0]


def test_a_map_is_held_to_the_limit_on_runs():
    sites = {"sites": write("many.csv", "T\n" + "1\n" * 2000), "samples": 10**6}
    with pytest.raises(gsa.GsaError, match="2,000,000,000 runs are more than the limit"):
        load("", ranges={"R": [1, 2]}, map=sites)


@pytest.mark.parametrize(
    ("slope", "largest", "tolerance"), [(1.31, [0.2075, 0.3692, 1.0802], 5e-5), (1.13, [0.16, 0.27, 0.60], 5e-3)]
)
def test_kenya_counties(slope, largest, tolerance):
    counties = ROOT.parent / "shared/data/kenya_counties.csv"
    if not counties.exists():
        pytest.skip("the table of counties is not beside the project")
    changed = {} if slope == 1.31 else {"definitions": {"mu_v": f"1/(-0.03*T^2 + {slope}*T - 4.4)"}}
    table = gsa.run(
        {"model": {"extends": "kenya_climate", **changed}, "scenarios": INSECTICIDES, "map": {"sites": counties}}
    ).map
    assert len(table) == 3 * 47
    assert table.groupby("scenario").baseline.max().tolist() == pytest.approx(largest, abs=tolerance)


def test_a_misspelt_column_is_named():
    sites = write("sites.csv", "beta,gama,people\n0.3,0.1,5000")
    assert gsa.run({"model": "seir", "map": {"sites": sites}}).warnings == [
        "sites.csv: the column 'gama' sets no parameter. Did you mean 'gamma'?"
    ]
