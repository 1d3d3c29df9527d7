"""Prints outbreak_simulated.csv: invented cases and surveys, from SciPy's solution of models/outbreak.toml."""

from datetime import date, timedelta

import numpy as np
from scipy.integrate import solve_ivp

BETA, LATENT, INFECTIOUS, RHO, I0, N, DISPERSION = 0.4, 3, 5, 0.3, 10, 50_000, 30
DAYS = np.arange(0, 7 * 22 + 1, 7)
SURVEYS, TESTED = (56, 77, 98), 1000


def rates(t: float, y: np.ndarray) -> list[float]:
    s, e, i, _ = y
    return [-BETA * s * i / N, BETA * s * i / N - e / LATENT, e / LATENT - i / INFECTIOUS, e / LATENT]


_, _, infectious, onsets = solve_ivp(rates, (0, DAYS[-1]), [N - I0, 0, I0, 0], t_eval=DAYS, rtol=1e-10, atol=1e-10).y
random = np.random.RandomState(1)  # whose stream NumPy never changes
counts = random.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + RHO * np.diff(onsets)))

print("# Simulated data. No such outbreak took place.\nweek_ending,cases,tested,positive")
for day, count, ill in zip(DAYS[1:].tolist(), counts, infectious[1:], strict=True):
    survey = f"{TESTED},{random.binomial(TESTED, ill / N)}" if day in SURVEYS else ","
    print(f"{date(2024, 1, 1) + timedelta(day)},{count},{survey}")
