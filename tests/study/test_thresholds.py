import pytest
from support import at_baseline, ode, sir, study_refusal

SEASONAL = sir() | {"equations": sir()["equations"] | {"I": "beta*S*I/N - gamma*(1 + sin(t)/2)*I"}}
CAMPAIGN = sir() | {"events": {"campaign": {"at": 5, "every": 10, "set": {"S": "S/2"}}}}


@pytest.mark.parametrize(
    ("model", "output", "words"),
    [
        (sir(), "critical(2*beta, 0, 1)", "must be a parameter"),
        (sir(), "critical(S, 0, 1)", "must be a parameter"),
        (sir() | {"definitions": {"b": "beta"}}, "critical(b, 0, 1)", "must be a parameter"),
        (sir(), "critical(beta, 0, S)", "parameters only"),
        (sir(), "critical(beta, 1, 0)", "not in order"),
        (sir(), "critical(beta)", "critical(parameter, low, high)"),
        (sir(idle=1), "critical(idle, 0, 1)", "does not depend on 'idle'"),
        (ode({"beta": 1}, x=(1, "-beta*x")), "elimination(beta, 0, 1)", "no [r0]"),
        (ode({"beta": 1}, x=(1, "-beta*x")), "bistable", "[r0]"),
        (SEASONAL, "elimination(beta, 0, 1)", "depends on t"),
        (SEASONAL, "bistable", "depends on t"),
        (CAMPAIGN, "bistable", "'campaign'"),
        (sir(critical=1), "critical(beta, 0, 1)", "The model declares 'critical'"),
    ],
)
def test_refusals(model, output, words):
    assert words in study_refusal({"model": model, "outputs": {"y": output}})


def test_the_names_give_way_to_a_model_that_declares_them():
    assert at_baseline(sir(critical=1, elimination=2, bistable=4), "critical + elimination + bistable") == 7


def test_a_parameter_that_an_event_sets_is_taken_at_the_start():
    model = sir() | {"events": {"lockdown": {"at": 5, "set": {"beta": "beta/2"}}}}
    assert at_baseline(model, "critical(beta, 0, beta)") == pytest.approx(0.1)
