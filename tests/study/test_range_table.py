"""Tables of ranges as papers print them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import write

import gsa

PARAMETERS = {"beta_h": 0.3, "γ": "1/14", "Lambda": 20, "k": {"value": 2, "label": r"\kappa_0", "unit": "1/day"}}


def load(table, **study):
    outputs = {"y": "beta_h*γ*Lambda*k"}
    return gsa.load_study(
        {"model": {"parameters": PARAMETERS}, "ranges": write("t.tsv", table), "outputs": outputs, **study}
    )


def laws(study):
    return {name: (law.dist, law.arguments) for name, law in study.scenarios[0].space.distributions.items()}


def ends(table):
    ((dist, arguments),) = laws(load(table)).values()
    assert dist == "uniform"
    return arguments["min"], arguments["max"]


PAPER = """Table 2. Parameters of the model, with their ranges
Parameter\tSymbol\tBaseline value\tPlausible range\tDistribution\tUnits\tRef.
\t\t(per day)\t(per day)
Humans
Transmission rate\tβₕ\t0.3\t(1–5)×10⁻¹\tTriangular\tday⁻¹\t[4,5]
Recovery rate\t$\\gamma$\t0.071\t1/21 to 1/7\tUniform\tday⁻¹\tSmith et al., 2010
Births\tΛ\t20\t–\tFixed\t\tAssumed
Clearance\tκ₀\tEstimated\t±10%\t\t\t
* Values are for the wet season.
"""


def test_a_whole_table_from_a_paper():
    study = load(PAPER)
    assert laws(study) == {
        "beta_h": ("triangular", {"min": 0.1, "mode": 0.3, "max": 0.5}),
        "γ": ("uniform", {"min": 1 / 21, "max": 1 / 7}),
        "k": ("uniform", {"min": 1.8, "max": 2.2}),
    }
    assert not study.warnings
    said = "\n".join(study.readings)
    assert all(words in said for words in ("'Symbol' names", "units in row 3", "'βₕ' is the", "stay fixed: Lambda"))


@pytest.mark.parametrize(
    "headings",
    [
        "Parameters\tLower\tUpper",
        "Name\tMin.\tMax.",
        "Notation\tLower bound\tUpper bound",
        "Model parameter\tMinimum value\tMaximum value",
        "Variable\tlower_limit\tupper_limit",
        "Parameter name\tLow (per day)\tHigh (per day)",
        "param\tlowerBound\tupperBound",
        "Parámetro\tRange min\tRange max",
        "Symbol\tRange\n\tMin\tMax",
        "Symbol\tRange\tRange\nSymbol\tFrom\tTo",
        "Parameter\tRange (min)\tRange (max)",
    ],
)
def test_headings_in_many_wordings(headings):
    assert ends(f"{headings}\nbeta_h\t0.2\t0.6") == (0.2, 0.6)


@pytest.mark.parametrize(
    "symbol", ["β_h", "βh", "βₕ", r"$\beta_{\mathrm{h}}$", "𝛽ℎ", "β_h (day⁻¹)", "Biting rate (βh)"]
)
def test_symbols_in_many_spellings(symbol):
    assert load(f"Symbol\tRange\n{symbol}\t0.2–0.6").sampled == ("beta_h",)


@pytest.mark.parametrize(
    ("cell", "low", "high"),
    [
        *((text, 0.2, 0.6) for text in ("0.2-0.6", "0.2 — 0.6", "[0.2, 0.6]", "(0.2,0.6)", "0,2–0,6", "[0,2; 0,6]")),
        *((text, 0.2, 0.6) for text in ("０．２～０．６", "0·2–0·6", "$0.2$--$0.6$", "0.3 (0.2–0.6)", "U(0.2, 0.6)")),
        *((text, 0.2, 0.6) for text in ("0.2–0.6 [12]", "0.2–0.6*", "0.4 ± 50%", "0.3 [0.2, 0.6]")),
        *((text, 2e-3, 6e-3) for text in ("2e-3-6e-3", "2–6×10⁻³", "[2, 6] x 10^-3", "2×10−3–6×10−3", "2E-03−6E-03")),
        ("10−5–10−3", 1e-5, 1e-3),
        ("10–20", 10, 20),
        ("10-100", 10, 100),
        ("10²–10⁴", 100, 1e4),
        ("-0.5--0.1", -0.5, -0.1),
        ("−1 to 1", -1, 1),
        ("1/(70×365)–1/(50×365)", 1 / 25550, 1 / 18250),
        ("1/(70·365)–1/2,5", 1 / 25550, 0.4),
        ("1/7.5-1/2", 1 / 7.5, 0.5),
        ("1 000–20 000", 1000, 20000),
        ("±20 %", 0.24, 0.36),
    ],
)
def test_ranges_in_one_cell(cell, low, high):
    assert ends(f"Symbol\tRange\nbeta_h\t{cell}") == pytest.approx((low, high), rel=1e-14)


@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda x: float(f"{x:.2e}") + 0.0), min_size=2, max_size=2, unique=True),
    st.sampled_from(["{}-{}", "{}–{}", "{} − {}", "{} to {}", "[{}, {}]", "({};{})"]),
    st.sampled_from(["{:g}", "{:.2e}", "{:.2E}"]),
)
def test_any_two_numbers_in_a_cell_are_read_back(pair, layout, form):
    assert ends("Symbol\tRange\nk\t" + layout.format(*map(form.format, sorted(pair)))) == tuple(sorted(pair))


@given(st.lists(st.sampled_from([*"0125.,-–−e×^()[]/±% ²⁻·", "10", "to", "U", "normal"]), max_size=10).map("".join))
def test_any_cell_gives_a_range_or_our_error(cell):
    for heading in ("Range", "Value", "Min", "Distribution"):
        try:
            assert load(f"Symbol\t{heading}\nk\t{cell}").sampled == ("k",)
        except gsa.GsaError as error:
            assert error.exit_status == 2


@pytest.mark.parametrize(
    ("table", "law"),
    [
        ("Symbol\tPrior\nk\tBeta(2, 5)", ("beta", {"a": 2, "b": 5})),
        ("Symbol\tPrior\nk\tNormal(mean = 2, sd = 0.1)", ("normal", {"mean": 2, "sd": 0.1})),
        ("Symbol\tValue\tDistribution\nk\t2 ± 0.1\tNormal", ("normal", {"mean": 2, "sd": 0.1})),
        ("Symbol\tValue\tS.D.\tPDF\nk\t2\t0.1\tGamma", ("gamma", {"mean": 2, "sd": 0.1})),
        ("Symbol\tMean\tRange\nk\t2\t1–3", ("uniform", {"min": 1, "max": 3})),
        ("Symbol\tValue (range)\nk\t2 (1–3)\nLambda\t20", ("uniform", {"min": 1, "max": 3})),
        ("Symbol,Range,Source\nk,[1, 3],(ours)", ("uniform", {"min": 1, "max": 3})),
        ("Symbol  Meaning         Range\nk       Clearance rate  1 – 3", ("uniform", {"min": 1, "max": 3})),
        ('"","parameter","dist","min","max"\n"1","k",NA,1,3', ("uniform", {"min": 1, "max": 3})),
    ],
)
def test_distributions(table, law):
    assert laws(load(table)) == {"k": law}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Symbol\tRange\nk\t2–6×10³", "2 to 6000 or 2000 to 6000"),
        ("Symbol\tRange\nk\t1,000–5,000", "1000 or 1"),
        ("Symbol\tRange\nk\t2 ± 0.5", "the range 1.5 to 2.5 or a mean and its sd"),
        ("Symbol\tDistribution\nk\tGamma(2, 3)", "a shape and a scale or a shape and a rate"),
        ("Symbol\tDistribution\tRange\nk\tN(2, 3)", "a mean and a variance"),
        ("Symbol\tRange\nk\t0.3 [4, 5]", "outside the range"),
        ("Symbol\tRange\nk\t5–14 days", "not a number or a range"),
        ("Symbol\tRange\nk\t10–20%", "not a number"),
        ("Symbol\tRange\nk\t1/7–1/14", "min must be below max"),
        ("Symbol\tRange\nk\t5-Jan", "date"),
        ("Symbol\tRange (×10⁻³)\nk\t1–5", "as they stand, or converted"),
        ("Symbol\tMin\tMax\n\t%\t%\nk\t1\t5", "as they stand, or converted"),
        ("Symbol\tRange per 1000\nk\t1–5", "as they stand, or converted"),
        ("Symbol\tMin %\tMax %\nk\t1\t5", "as they stand, or converted"),
        ("Symbol\tValue (95% CI)\nk\t2 (1–5)", "confidence"),
        ("Symbol\tMin\tMax\nk\t1/14-1/7\t5", "is a range"),
        ("Symbol\tMin\tMax\tRange\nk\t1\t2\t1–3", "max twice"),
        ("Symbol\tDistribution\tRange\nk\tfixed\t1–3", "called fixed"),
        ("Symbol\tRange\n1/γ\t5–14\nγ\t0.1–0.2", "two rows"),
        ("Symbol\tRange\nλ\t5–14", "Did you mean 'Lambda'"),
        ("Symbol\tRange\nLatent period (k)\t5–14", "no parameter"),
        ("Symbol\tRange\nβh\t1–2\nbeta_h\t1–3", "two rows"),
        ("Symbol\tValue\nk\t2", "gives no range"),
        ("Symbol\tRange\tPDF\nk\t\tnormal", "this row has no range"),
        ("Symbol\tRange\nk (×10⁻³)\t1–5", "as they stand, or converted"),
        ("parameter,dist,mean,sd,max\nk,normal,2,1,#N/A", "#N/A"),
        ("parameter,dist,meanlog,sdlog\nk,lognormal,2,1", "median = exp(meanlog) = 7.38906"),
    ],
)
def test_what_could_be_misread_is_refused(table, words):
    with pytest.raises(gsa.GsaError, match="t.tsv") as error:
        load(table)
    assert words in str(error.value)


def test_a_value_that_differs_from_the_models_is_named_until_it_is_set():
    table = "Symbol\tBaseline\tRange\nk\t4\t±25%\nLambda\t30\t"
    study = load(table)
    assert laws(study) == {"k": ("uniform", {"min": 3, "max": 5})} and study.scenarios[0].space.baseline["k"] == 2
    assert ["k = 4 in" in study.warnings[0], "Lambda = 30 in" in study.warnings[1]] == [True, True]
    assert not load(table, set={"k": 4, "Lambda": 30}).warnings


@pytest.mark.parametrize("heading", ["Value used", "Reference value", "Parameter values", "Estimate", "Value per day"])
def test_a_value_is_compared_under_any_heading(heading):
    assert "is 4 here, but 2 in the model" in load(f"Symbol\t{heading}\tRange\nk\t4\t1–5").warnings[0]


def test_an_empty_row_stays_fixed_with_a_warning():
    study = load("Symbol\tRange\nk\t\nγ\t1–2")
    assert study.sampled == ("γ",) and "'k' has neither" in study.warnings[0]


def test_fixed_rows_are_spared_by_the_star():
    study = load("parameter\tmin\tmax\trange\n*\t\t\t±10%\nk\t2\t2\t\nγ\t\t\tfixed")
    assert study.sampled == ("beta_h", "Lambda")


@pytest.mark.parametrize("unit", ["per year", "10⁻³/day", "%"])
def test_a_unit_that_is_plainly_not_the_models_is_named(unit):
    (warning,) = load(f"Symbol\tRange\tUnit\nk\t1–3\t{unit}").warnings
    assert unit in warning and "1/day" in warning


def test_meanlog_in_toml_is_shown_as_a_median():
    ranges = {"k": {"dist": "lognormal", "meanlog": 2, "sdlog": 1}}
    with pytest.raises(gsa.GsaError, match=r"median = exp\(meanlog\) = 7.38906"):
        gsa.load_study({"model": {"parameters": {"k": 1}}, "ranges": ranges, "outputs": {"y": "k"}})


@pytest.mark.parametrize(
    "table",
    [
        "Symbol\tValue\nk\t5.2 (95% CI 4.1-7.0)",
        "Symbol\tValue\tDistribution\nk\t5·2 (95% CrI: 4·1 to 7·0)\tLog-normal",
        "Symbol\tRange\tDistribution\nk\t4.1–7.0 (95% CI)\tlognormal",
        "Symbol\tValue\nk\t5.2; 95% confidence interval [CI], 4.1 to 7.0",
        "Symbol\tValue\nk\t5.2 [95%CI 4.1, 7.0]",
        "Symbol\tMean (95% CI)\tDistribution\nk\t5.2 (4.1–7.0)\tlognormal",
        "Symbol\tMedian\t95% CI\tDistribution\nk\t5.2\t4.1–7.0\tlognormal",
        "Symbol\tLower 95% CI\tUpper 95% CI\tdist\nk\t4.1\t7\tlognormal",
        "Symbol\t2.5%\t97.5%\tdist\nk\t4.1\t7\tlognormal",
        "parameter\tdist\tci95\nk\tlognormal\t[4.1, 7]",
        "Symbol\tDistribution\nk\tLognormal (95% CI 4.1–7.0)",
        "Symbol\tDistribution\nk\tlognormal(ci95 = [4.1, 7])",
    ],
)
def test_an_interval_of_confidence(table):
    assert laws(load(table)) == {"k": ("lognormal", {"ci95": [4.1, 7]})}


@pytest.mark.parametrize("cell", ["5.2 (90% CI 4.1–7.0)", "5.2 (IQR 4.1–7.0)", "5.2 (CI 4.1–7.0)"])
def test_any_other_interval_is_refused(cell):
    with pytest.raises(gsa.GsaError, match="95%"):
        load(f"Symbol\tValue\nk\t{cell}")


@pytest.mark.parametrize("symbol", ["1/γ", "γ⁻¹", r"$\gamma^{-1}$", "Infectious period (1/γ)", "1/γ (days)"])
def test_a_duration(symbol):
    study = load(f"Symbol\tValue\tRange\n{symbol}\t14\t5–20\nk\t2\tfixed\n*\t\t±5%")
    assert study.scenarios[0].space.distributions["γ"].support == (1 / 20, 1 / 5) and not study.warnings


def test_whole_numbers_choices_and_shares():
    table = "Symbol\tDistribution\tRange\tWeights\nk\tDiscrete uniform\t1–6\nΛ\tchoice\t{1, 2, 5}\t2, 1, 1\n"
    assert laws(load(table + "βₕ, γ\tDirichlet(8, 3)")) == {
        "k": ("integer", {"min": 1, "max": 6}),
        "Lambda": ("choice", {"values": [1, 2, 5], "weights": [2, 1, 1]}),
        "beta_h": ("beta", {"a": 8, "b": 3}),
        "γ": ("beta", {"a": 3, "b": 8}),
    }


def warnings_in_days(row, mu="1/(70*365)"):
    model = {"time_unit": "day", "parameters": {"mu": mu, "a": 1}}
    table = write("t.tsv", f"Symbol\tValue\tRange\tUnit\na\t1\t0–2\t\n{row}")
    study = gsa.load_study({"model": model, "ranges": table, "outputs": {"y": "a*mu"}})
    return " ".join(study.warnings), laws(study)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1/μ\t70\t60–80\tyears", "Multiply them by 365.25"),
        ("μ\t\t0.01–0.02\tyear⁻¹", "Divide them by 365.25"),
        ("1/μ\t50\t\tyears", 'mu = "1/18262.5"'),
    ],
)
def test_a_row_in_years_for_a_model_in_days(row, words):
    said, _ = warnings_in_days(row)
    assert words in said
    assert '"1/70"' not in said


@pytest.mark.parametrize(
    ("row", "mu"), [("1/μ\t70\t\tyears", "1/(70*365)"), ("1/μ\t70\t60–80\tyears", "1/70")], ids=["converted", "kept"]
)
def test_a_row_in_years_that_agrees_with_the_model_gets_no_warning(row, mu):
    assert warnings_in_days(row, mu)[0] == ""


def test_a_percentage_of_a_value_in_years_is_about_the_models_value():
    said, found = warnings_in_days("μ\t0.0143\t±20%\tper year")
    assert said == ""
    assert found["mu"][1] == pytest.approx({"min": 0.8 / 25550, "max": 1.2 / 25550})
