import pytest
from support import ode

import gsa


def warnings(rate, time_unit="days", **parameters):
    entries = {name: {"value": value, "unit": unit} for name, (value, unit) in parameters.items()}
    model = ode(entries, x=(1, rate)) | {"time_unit": time_unit}
    return gsa.run({"model": model, "outputs": {"y": "1"}}).warnings


@pytest.mark.parametrize(
    "unit", ["1/year", "per year", "/yr", "year^-1", "years⁻¹", "Per annum", "per person per year", "deaths/year"]
)
def test_a_rate_in_another_unit_is_named_with_its_conversion(unit):
    (warning,) = warnings("-(k + m)*x", k=(0.1, "1/day"), m=(2, unit))
    assert f"'m' has the unit '{unit}'" in warning and '"2/365.25"' in warning


def test_a_duration_in_another_unit_is_named_with_its_conversion():
    assert '"2*7"' in warnings("-x/D", D=(2, "weeks"))[0]
    assert '"3/7"' in warnings("-x/D", "week", D=(3, "d"))[0]


@pytest.mark.parametrize(
    ("rate", "parameters"),
    [
        ("-m/365*x", {"m": (2, "1/year")}),
        ("-x/(365.25*life)", {"life": (70, "years")}),
        ("-m*x/days", {"m": (2, "1/year"), "days": (365, "")}),
        ("-m*x", {"m": ("0.02/365", "1/year")}),
        ("-k*rain*x", {"k": (2, ""), "rain": (100, "mm/month")}),
        ("-k*visits*x", {"k": (2, "1/day"), "visits": (3, "per year")}),
        ("-m*x", {"m": (2, "d^-1")}),
    ],
)
def test_what_is_converted_or_is_no_plain_rate_draws_no_warning(rate, parameters):
    assert warnings(rate, **parameters) == []
