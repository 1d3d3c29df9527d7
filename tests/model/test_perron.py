import numpy as np
import pytest

from gsa.model.perron import _perron_root, spectral_radius

N = 24


def matrices(kind):
    rng = np.random.default_rng(0)
    k = rng.random((20, N, N))
    half = np.arange(N) < N // 2
    across = half[:, None] != half
    return {
        "mixed": k,
        "hosts and vectors": k * across * np.where(half, 1e4, 1e-3),
        "weakly coupled": k * np.where(across, 1e-5, 1),
        "apart": k * ~across,
        "one way": k * ~(across & half),
        "immune groups": k * half[:, None],
        "uneven": k * 10 ** rng.uniform(-6, 6, N),
        "a ring": k * np.roll(np.eye(N), 1, axis=0),
        "never returns": np.triu(k, 1),
        "huge": k * 1e200,
        "tiny": k * 1e-200,
        "signed": k - 0.5,
        "zero": 0 * k,
    }[kind]


CERTIFIED = ["mixed", "hosts and vectors", "weakly coupled", "apart", "one way", "immune groups", "uneven"]


@pytest.mark.parametrize("kind", [*CERTIFIED, "a ring", "never returns", "huge", "tiny", "signed", "zero"])
def test_the_radius_is_lapacks_and_the_same_in_any_company(kind):
    k = matrices(kind)
    radius = spectral_radius(k)
    np.testing.assert_allclose(radius, np.abs(np.linalg.eigvals(k)).max(axis=1), rtol=1e-12)
    assert list(radius) == [spectral_radius(each[None])[0] for each in k]


@pytest.mark.parametrize("kind", CERTIFIED)
def test_ordinary_mixing_needs_no_lapack(kind):
    assert np.isfinite(_perron_root(matrices(kind))).all()


def test_a_matrix_that_is_not_finite_has_no_radius():
    k = np.ones((3, N, N))
    k[0, 1, 2], k[1, 2, 1] = np.nan, np.inf
    np.testing.assert_allclose(spectral_radius(k), [np.nan, np.nan, N])
