"""A table for each infection: R0_..., invasion_... and R0."""

import json

import numpy as np
import pytest
from support import Elements, at_baseline, evaluate, model_refusal, ode, reference, write

import gsa

TABLES = {"hiv": {"infected": ["H", "C"]}, "tb": {"infected": ["T", "C"]}}


def coinfection(**parameters):
    return ode(
        {"b1": 0.3, "b2": 0.5, "risk": 2, "a": 0} | parameters,
        TABLES,
        {"N": "S + H + T + C", "hiv": "b1*(H + C)/N", "tb": "b2*(T + C)/N"},
        S=(990, "50 - (hiv + tb + 0.05)*S + 0.2*T"),
        H=(10, "hiv*S - risk*tb*H + 0.2*C - 0.15*H"),
        T=(0, "tb*S - hiv*T - 0.25*T"),
        C=(0, "risk*tb*H + hiv*T - 0.5*C"),
    )


def strains(r0=None, season="1"):
    return ode(
        {"b1": 0.3, "b2": 0.5},
        r0 or {"one": {"infected": ["I"]}, "two": {"infected": ["J"]}},
        {"s": season},
        S=(0.9, "-s*b1*S*I - s*b2*S*J + 0.1*I + 0.25*J"),
        I=(0.06, "s*b1*S*I - 0.1*I"),
        J=(0.04, "s*b2*S*J - 0.25*J"),
    )


def numbers(model, *names, **columns):
    return evaluate({"model": model, "outputs": {name: name for name in names}}, **columns).values


def test_competing_strains_invade_by_the_ratio_of_their_numbers():
    found = numbers(strains(), "R0_one", "R0_two", "R0", "invasion_one", "invasion_two", b1=[0.3, 0.05])
    assert found == pytest.approx(np.array([[3, 2, 3, 1.5, 2 / 3], [0.5, 2, 2, 0.25, 2]]), rel=1e-7)


def test_seasonal_strains_invade_a_periodic_resident():
    model = strains(season="1 + cos(t)/2")
    model["r0"]["period"] = "2*pi"
    found = numbers(model, "R0_one", "R0", "invasion_one", "invasion_two", b1=[0.3, 0.05])
    assert found == pytest.approx(np.array([[3, 3, 1.5, 2 / 3], [0.5, 2, 0.25, 2]]), rel=1e-6)


def grows(invader, b1, b2, risk):
    def rates(t, y):
        s, h, tb, c = y
        l1, l2 = b1 * (h + c) / y.sum(), b2 * (tb + c) / y.sum()
        return [
            50 - (l1 + l2 + 0.05) * s + 0.2 * tb,
            l1 * s - risk * l2 * h + 0.2 * c - 0.15 * h,
            l2 * s - l1 * tb - 0.25 * tb,
            risk * l2 * h + l1 * tb - 0.5 * c,
        ]

    y = reference(rates, 1500, np.where(np.arange(4) == invader, 0, [900, 50, 50, 0]), rtol=1e-9).y[:, -1]
    y[invader] = 1e-9
    course = reference(rates, 400, y, rtol=1e-9, atol=1e-25).sol
    return course(400)[invader] > course(200)[invader]


@pytest.mark.parametrize(("name", "invader", "rate"), [("hiv", 1, "b1"), ("tb", 2, "b2")])
def test_an_invader_grows_just_above_one_and_dies_out_just_below(name, invader, rate):
    rng = np.random.default_rng(2)
    draws = {"b1": rng.uniform(0.2, 0.5, 3), "b2": rng.uniform(0.3, 0.8, 3), "risk": rng.uniform(0.5, 4, 3)}
    for row, (number,) in enumerate(numbers(coinfection(), f"invasion_{name}", **draws)):
        point = {key: column[row] for key, column in draws.items()}
        below, above = (grows(invader, **point | {rate: point[rate] * factor / number}) for factor in (0.998, 1.002))
        assert above and not below


def test_the_coinfected_belong_to_both():
    assert numbers(coinfection(), "R0_hiv", "R0_tb", "growth_rate", b1=[0.45])[0] == pytest.approx([3, 2, 0.3])
    assert at_baseline(coinfection(), "equilibrium(Rt_tb)/invasion_tb") == pytest.approx(1)  # it starts without tb
    assert at_baseline(coinfection(R0_tb=7), "R0_tb + R0") == pytest.approx(9)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"disease_free": {"infected": ["I"]}, "two": {"infected": ["J"]}}, "cannot name an infection"),
        ({"infected": ["I"], "two": {"infected": ["J"]}}, "belongs to one of them"),
        ({"strain 1": {"infected": ["I"]}}, "would not be a name"),
        ({"one": {"infected": ["K"]}}, "r0.one.infected"),
        ({"one": {"infected": ["I"], "period": 3}}, "r0.one.period"),
        ({"infected": ["I"], "period": 0}, "above 0"),
        ({"infected": ["I"], "period": "S"}, "parameters only"),
    ],
)
def test_a_faulty_table_is_refused(table, words):
    assert words in model_refusal(strains(table))


def test_check_and_the_report_give_each_number(cli, tmp_path):
    tables = coinfection(b1=0.45) | {f"r0.{name}": table for name, table in TABLES.items()}
    del tables["r0"]
    lines = (f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in t.items()) for name, t in tables.items())
    text = cli("check", write("both.toml", "".join(lines)))[1]
    assert "R0_hiv = 3.00000000" in text and "R0_tb = 2.00000000" in text and "R0 = 3.00000000" in text
    assert "invasion_tb = " in text and "leaves out" not in text

    result = gsa.run({"model": "both.toml"}, "out", figures=True)
    assert {"R0", "R0_hiv", "R0_tb"} <= set(result.uncertainty.output)
    assert "that of the model is the largest" in Elements(tmp_path / "out" / "report.html").text
