import numpy as np
import pytest
from support import ROOT

import gsa


def test_edossa_r0_grows_as_the_root_of_the_contact_rate():
    table = gsa.run(ROOT / "studies/edossa_contact.toml").map.query("scenario == 'sigma+psi'")
    np.testing.assert_allclose(table.baseline, 0.79847 * np.sqrt(table.beta_h / 0.115), rtol=1e-5)


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(gsa.GsaError, match="limit of"):
        gsa.load_study({"model": "seir", "map": {"grid": {"mu": {"min": 0, "max": 1, "points": 10**9}}}})
