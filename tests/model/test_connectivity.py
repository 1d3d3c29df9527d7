import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components, shortest_path

from gsa.model.connectivity import distances, strong_components


@given(st.integers(1, 12), st.floats(0, 0.4), st.integers(0, 1000))
def test_components_and_distances_match_scipy(size, density, seed):
    edges = np.random.default_rng(seed).random((size, size)) < density
    graph = {str(i): [str(j) for j in np.flatnonzero(row)] for i, row in enumerate(edges)}
    place = {int(vertex): k for k, component in enumerate(strong_components(graph)) for vertex in component}
    ours, theirs = np.array([place[i] for i in range(size)]), connected_components(edges, connection="strong")[1]
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()
    assert all(place[j] <= place[i] for i, j in np.argwhere(edges))
    lengths = shortest_path(edges, unweighted=True)[0]
    assert distances(graph, ["0"]) == {str(j): length for j, length in enumerate(lengths) if length < np.inf}
