"""Arrays from other libraries are read as they were meant, or refused for the right reason."""

import networkx as nx
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import wsncore as wsn
from tests.support.reference import dense_variance, gaussian
from wsncore import memory
from wsnlab.experiments import fusion_centre

RING = nx.to_numpy_array(nx.cycle_graph(3))
PROBLEM = wsn.Problem([[1, 2, 3]], 0.1, 0.1)
GAPPED = np.ma.array([1, 9e36, 3], mask=[0, 1, 0])


class Named:
    """What an xarray shows of itself."""

    def __init__(self, values, *dims):
        self.values, self.dims = values, dims

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize(
    "call",
    [
        lambda: wsn.consensus(RING, GAPPED),
        lambda: wsn.consensus(np.ma.masked_equal(RING, 0), [1, 2, 3]),
        lambda: wsn.Problem(GAPPED[None], 1, 1),
        lambda: wsn.Problem([GAPPED, GAPPED], 1, 1),
        lambda: wsn.Problem([[1, 2, 3]], GAPPED, 1),
        lambda: PROBLEM.variance(GAPPED),
        lambda: wsn.PowerLimit(GAPPED),
        lambda: wsn.connecting_radius(np.ma.vstack([GAPPED, GAPPED + 1])),
    ],
)
def test_a_masked_entry_is_never_read(call):
    with pytest.raises(ValueError, match="masked entries"):
        call()


def test_a_mask_that_hides_nothing_is_no_fault():
    assert wsn.consensus(RING, np.ma.array([1, 2, 6], mask=False)).values == pytest.approx(3)


@pytest.mark.parametrize("sensors", [3, 5])
def test_named_axes_say_which_way_round_a_channel_is(rng, sensors):
    H = gaussian(rng, 3, sensors)
    for given in [
        Named(H.T, "sensor", "antenna"),
        Named(H.T, "Sensors", "rx"),
        Named(H.T, "node", "antenna_index"),
        Named(H, "antenna", "sensor"),
        Named(H.T, "tx", "rx"),
        Named(H.T, "ue", "ap"),
        Named(H, "rx", "tx"),
        Named(H, "dim_0", "dim_1"),
    ]:
        assert np.array_equal(wsn.Problem(given, 1, 1).channel, H), given.dims


@pytest.mark.parametrize("oned_as", ["row", "column"])
def test_what_loadmat_returns(rng, tmp_path, oned_as):
    H, v, a = gaussian(rng, 2, 4), rng.uniform(0.1, 1, 4), gaussian(rng, 4)
    savemat(tmp_path / "w.mat", {"H": H, "v": v, "s": 0.3, "a": a}, oned_as=oned_as)
    m = loadmat(tmp_path / "w.mat")
    problem = wsn.Problem(m["H"], m["v"], m["s"])
    assert problem.variance(m["a"]) == pytest.approx(
        dense_variance(H, np.diag(v), 0.3 * np.eye(2), a)
    )
    assert wsn.PowerLimit(m["v"]) == wsn.PowerLimit(v) and wsn.PowerLimit(m["s"]) == wsn.PowerLimit(
        0.3
    )
    assert np.array_equal(problem.simulate(m["a"], m["s"], 0), problem.simulate(a, 0.3, 0))
    assert wsn.design(problem, wsn.Energy(), "cyclic", start=m["a"]).gains.shape == (4,)


def test_a_networkx_graph_in_the_order_of_its_nodes():
    graph = nx.Graph([("c", "a", {"weight": 0}), ("a", "b")])
    matrix = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    first, second = (wsn.consensus(each, [1, 2, 6], max_iterations=2) for each in (graph, matrix))
    assert np.array_equal(first.values, second.values) and first.rho == wsn.choose_rho(graph)


@pytest.mark.parametrize("kind", [object, str])
def test_numbers_as_text_are_called_text(kind):
    with pytest.raises(ValueError, match="channel must hold numbers, not text"):
        wsn.Problem(np.array([[0.5, "1+2j"]], kind), 1, 1)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: wsn.design(PROBLEM, wsn.Energy(), starts=10**9), "starts = 1,000,000,000"),
        (lambda: wsn.design_many([PROBLEM], wsn.PhaseOnly(), starts=10**6), "starts = 1,000,000"),
        (lambda: wsn.design(PROBLEM, wsn.PhaseOnly(), "sdp", draws=10**9), "draws = 1,000,000,000"),
        (lambda: fusion_centre(20_000, 0, correlated=True), "correlated noise on 20,000 sensors"),
        (lambda: wsn.Problem(np.ones((1, 1500)), np.ones((1500, 1500)), 1), "1,500 x 1,500"),
        (lambda: wsn.consensus(RING, np.eye(3, 10**6), record=True), "record=True"),
    ],
)
def test_what_memory_cannot_hold_is_refused_by_name(call, named, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e8)
    with pytest.raises(ValueError, match=f"{named}.* needs about .* GB of memory"):
        call()
