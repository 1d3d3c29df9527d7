"""Models whose endemic steady states have closed forms."""

import numpy as np
from scipy.optimize import minimize_scalar
from support import ode


def leaky_vaccine(size=1.0, closed=False, **parameters):
    """Brauer (2004). A closed population has births in place of its deaths, and a counter."""
    values = {"beta": 2.5, "gamma": 0.5, "mu": 0.01, "phi": 0.3, "theta": 0.02, "sigma": 0.1, "N": size}
    births = "mu*(S + V + I)" if closed else "mu*N"
    return ode(
        values | parameters,
        {"infected": ["I"], "new_infections": {"I": "beta*S*I/N + sigma*beta*V*I/N"}},
        S=("0.05*N", f"{births} - beta*S*I/N - (mu + phi)*S + gamma*I + theta*V"),
        V=("0.45*N", "phi*S - sigma*beta*V*I/N - (mu + theta)*V"),
        I=("0.5*N", "beta*S*I/N + sigma*beta*V*I/N - (mu + gamma)*I"),
        **({"cases": (0, "beta*S*I/N")} if closed else {}),
    )


def leaky_thresholds(gamma=0.5, mu=0.01, phi=0.3, theta=0.02, sigma=0.1):
    """The beta at R0 = 1, and the least that has an endemic state: the fold of Brauer's quadratic in I."""
    critical = (mu + gamma) * (mu + theta + phi) / (mu + theta + sigma * phi)
    k, c = mu + theta + sigma * phi, sigma * (mu + gamma)
    # The discriminant of sigma*beta*I^2 + (k + c - sigma*beta)*I + k*(critical/beta - 1) is 0.
    fold = (c - k + 2 * np.sqrt(np.maximum(k * (sigma * critical - c), 0))) / sigma
    return critical, np.where(k + c - sigma * critical < 0, fold, critical)


def sis(contact="1", recovery="1", **parameters):
    """Its endemic states have beta*contact*(1 - I) = recovery."""
    new = f"beta*({contact})*(1 - I)*I"
    r0 = {"infected": ["I"], "new_infections": {"I": new}}
    return ode({"beta": 0.9} | parameters, r0, I=(0.5, f"{new} - ({recovery})*I"))


def least(function, low, high):
    """Of a function of I, from a fine grid."""
    grid = np.geomspace(low, high, 4001)
    best = np.clip(function(grid).argmin(), 1, len(grid) - 2)
    return minimize_scalar(function, bounds=grid[[best - 1, best + 1]], options={"xatol": 1e-14}).fun
