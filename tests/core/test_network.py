from itertools import product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import wsncore as wsn
from tests.support.reference import all_constraints, brute_force, dense_variance, gaussian
from wsncore.problem import DecoupledProblem
from wsnlab.experiments.montecarlo.scenarios import geometric_network

TOY = nx.Graph([(1, 3), (2, 3), (3, 4), (4, 5), (4, 6)])


@pytest.fixture
def network(rng):
    """Neither reciprocal nor uniform, so that a swapped index shows."""
    links = nx.to_numpy_array(nx.house_x_graph()) * gaussian(rng, 5, 5)
    return wsn.Network(links, rng.uniform(0.05, 0.5, 5), rng.uniform(0.1, 1, 5))


def test_toy_example_keeps_its_labels_and_gives_the_papers_carriers():
    network = wsn.Network.from_graph(TOY, 0.1, 0.1)
    values = [{1: 2, 2: 6, 3: 5, 4: 7, 5: 1, 6: 3}[label] for label in network.labels]
    carriers = [network.labels[each] for each in network.carriers_by_value(values)]
    assert dict(zip(network.labels, carriers, strict=True)) == {1: 3, 2: 3, 3: 4, 4: 3, 5: 4, 6: 4}


def test_a_directed_edge_is_the_channel_towards_its_head():
    graph = nx.DiGraph([("a", "b", {"channel": 2j}), ("b", "a", {"channel": 3})])
    assert wsn.Network.from_graph(graph, 1, 1).links.toarray().tolist() == [[0, 3], [2j, 0]]


def test_ties_go_to_the_lowest_index():
    network = wsn.Network.from_graph(nx.cycle_graph(5), 0.1, 0.1)
    for rule in ("information", "best-link"):
        assert network.carriers(rule).tolist() == [1, 0, 1, 2, 0]


def test_local_quantities_are_the_dense_formulas(rng, network):
    a = gaussian(rng, 5)
    received = network.simulate(a, 10, rng)
    for i, row in enumerate(network.links.toarray()):
        near = np.flatnonzero(row)
        V, M = np.diag(network.sensor_noise[near]), network.receiver_noise[i] * np.eye(len(near))
        assert 1 / network.information(a)[i] == pytest.approx(
            dense_variance(np.diag(row[near]), V, M, a[near])
        )
        local = wsn.Problem(np.diag(row[near]), V, M).estimate(a[near], received.toarray()[i, near])
        assert network.local_estimates(a, received)[i] == pytest.approx(local)


def test_every_node_reaches_the_global_estimate(rng, network):
    a, carriers = gaussian(rng, 5), network.carriers()
    received, problem = network.simulate(a, 10, rng), network.problem(carriers)
    run = network.estimate(a, received, carriers, record=True)
    assert run.converged
    assert run.estimates == pytest.approx(
        problem.estimate(a, received.toarray()[carriers, range(5)])
    )
    assert np.isnan(run.history[0]).tolist() == [node not in carriers for node in range(5)]
    assert network.information(a, carriers).sum() == pytest.approx(problem.information(a))
    assert not network.estimate(a, received, carriers, max_iterations=1).converged


def test_simulation_has_the_stated_variance(rng, network):
    a, carriers = gaussian(rng, 5), network.carriers()
    sums = [network.state(a, network.simulate(a, 1, rng), carriers).sum() for _ in range(2000)]
    variance = network.problem(carriers).variance(a)
    assert np.mean(abs(np.array(sums) * variance - 1) ** 2) == pytest.approx(variance, rel=0.09)


@pytest.mark.parametrize("constraint", all_constraints(k=2), ids=repr)
def test_best_link_with_auto_is_the_optimum_over_carriers_and_gains(network, constraint):
    choices = product(*(np.flatnonzero(column) for column in network.links.toarray().T))
    best = min(wsn.design(network.problem(np.array(c)), constraint).variance for c in choices)
    problem = network.problem(network.carriers("best-link"))
    assert wsn.design(problem, constraint).variance == pytest.approx(best)
    assert best == pytest.approx(brute_force(problem, constraint), rel=1e-6)


@given(st.integers(0, 10**6), st.floats(-3, 2), st.booleans())
def test_water_filling_is_what_cvxpy_finds(seed, exponent, with_noiseless):
    rng = np.random.default_rng(seed)
    snr, v = 10**exponent * rng.exponential(size=6), rng.uniform(0.05, 1, 6)
    v[:2] *= not with_noiseless
    snr[5] = 0
    p = cp.Variable(6, nonneg=True)
    terms = [
        (1 - cp.inv_pos(v[i] * snr[i] * p[i] + 1)) / v[i] if v[i] else snr[i] * p[i]
        for i in range(6)
    ]
    best = cp.Problem(cp.Maximize(sum(terms)), [cp.sum(p) == 6]).solve(solver=cp.CLARABEL)
    result = wsn.design(DecoupledProblem(np.sqrt(snr), v, 1), wsn.Energy())
    assert np.sum(abs(result.gains) ** 2) == pytest.approx(6)
    assert 1 / result.variance == pytest.approx(best, rel=1e-5, abs=1e-6)


@given(st.integers(0, 10**6), st.floats(-2, 2), st.integers(1, 6))
def test_decoupled_selection_is_the_best_support(seed, exponent, k):
    rng = np.random.default_rng(seed)
    h, v = 10**exponent * gaussian(rng, 6), rng.exponential(size=6)
    masks = [mask for mask in product((0, 1), repeat=6) if sum(mask) == k]
    best = min(wsn.design(DecoupledProblem(h * m, v, 1), wsn.Energy()).variance for m in masks)
    problem = DecoupledProblem(h, v, 1)
    assert wsn.design(problem, wsn.Selection(k)).variance == pytest.approx(best)
    assert wsn.lower_bound(problem, wsn.Selection(k)) <= best


def test_a_large_network_stays_sparse():
    network, _ = geometric_network(20_000, 0)
    problem = network.problem()
    assert wsn.design(problem, wsn.Energy()).variance < problem.variance(np.ones(20_000))
    for method, options in [("cyclic", {"y_step": "gram-schmidt"}), ("power", {})]:
        with pytest.raises(ValueError, match="use method 'auto'"):
            wsn.design(problem, wsn.PhaseOnly(), method, **options)


@pytest.mark.parametrize("layout", ["plane", "space", "line", "flat in space", "grid", "few"])
def test_connecting_radius_is_that_of_the_dense_spanning_tree(rng, layout):
    points = {
        "plane": rng.random((60, 2)),
        "space": rng.random((60, 3)),
        "line": np.outer(rng.random(30), [1, 2]),
        "flat in space": rng.random((40, 3)) * [1, 1, 0] + 1e3,
        "grid": np.array(list(product(range(6), repeat=2))),
        "few": rng.random((3, 2)),
    }[layout]
    radius = wsn.connecting_radius(points)
    assert radius == pytest.approx(minimum_spanning_tree(distance_matrix(points, points)).max())
    links = wsn.Network.from_positions(points, radius, 0.1, 0.1).links.tocoo()
    assert abs(links.data) == pytest.approx(1 / distance_matrix(points, points)[links.coords])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wsn.Network([[0, 1], [0, 0]], 1, 1), "one-way link: node 0 hears node 1"),
        (lambda: wsn.Network([[1, 1], [1, 0]], 1, 1), "self-loop at node 0"),
        (lambda: wsn.Network(np.ones((2, 3)), 1, 1), "links has shape"),
        (lambda: wsn.Network(sparse.csr_matrix([[0, np.nan], [1, 0]]), 1, 1), "nodes 0, 1"),
        (lambda: wsn.Network(1 - np.eye(2), [[1, 0.5], [0.5, 1]], 1), "is correlated"),
        (
            lambda: wsn.Network.from_graph(nx.Graph(["ab", "bc", "xy"]), 1, 1),
            "disconnected, with nodes 'x', 'y' cut off",
        ),
        (
            lambda: wsn.Network.from_graph(nx.Graph({"a": "b", "z": ""}), 1, 1),
            "node 'z' isolated",
        ),
        (lambda: wsn.Network.from_graph(TOY, 1, 1, "gain"), "no 'gain' on the edge"),
        (
            lambda: wsn.Network.from_positions([[0, 0], [1, 0], [2, 1]], 1, 1, 1),
            "node 2 isolated.*smallest radius that connects it is 1.41421, so use 1.415 or",
        ),
        (lambda: wsn.Network.from_positions([[0, 0], [0, 0]], 1, 1, 1), "nodes 0, 1 in one place"),
        (lambda: wsn.Network.from_graph(TOY, 1, 1).carriers("best"), "did you mean 'best-link'"),
        (lambda: wsn.Network.from_graph(TOY, 1, 1).problem([0] * 6), "no neighbour"),
    ],
)
def test_bad_networks_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
