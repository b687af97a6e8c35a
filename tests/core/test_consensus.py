import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from tests.support.reference import gaussian
from wsnlab.experiments.montecarlo.scenarios import geometric_network

adjacency = nx.to_scipy_sparse_array
PATH = adjacency(nx.path_graph(9))


@given(st.integers(4, 25), st.integers(0, 99), st.sampled_from([None, 0.1, 3]), st.booleans())
def test_every_node_reaches_the_mean(nodes, seed, rho, real):
    x = gaussian(np.random.default_rng(seed), nodes)
    x = x.real if real else x
    run = wsn.consensus(
        adjacency(nx.connected_watts_strogatz_graph(nodes, 3, 0.4, seed=seed)), x, rho
    )
    assert run.converged and run.values.dtype == x.dtype
    assert run.values == pytest.approx(x.mean(), abs=1e-8)


def test_rounds_are_the_printed_updates(rng):
    graph, x, rho = nx.house_graph(), gaussian(rng, 5), 0.7
    history = wsn.consensus(nx.to_numpy_array(graph), x, rho, max_iterations=6, record=True).history
    y, multiplier = list(x), [0] * 5
    for recorded in history[1:]:
        y = [
            (rho * len(near) * y[i] + rho * sum(y[j] for j in near) - multiplier[i] + x[i])
            / (1 + 2 * rho * len(near))
            for i, near in graph.adjacency()
        ]
        for i, near in graph.adjacency():
            multiplier[i] += rho * (len(near) * y[i] - sum(y[j] for j in near))
        assert recorded == pytest.approx(y)


def test_an_update_reads_only_neighbours(rng):
    x = rng.random(9)
    before, after = (
        wsn.consensus(PATH, values, 1, max_iterations=5, record=True).history
        for values in (x, x + np.eye(9)[0])
    )
    assert (before != after).tolist() == [[hops <= k for hops in range(9)] for k in range(6)]


@pytest.mark.parametrize(
    "edges",
    [
        *(adjacency(nx.cycle_graph(n)) for n in (6, 40)),
        *(adjacency(nx.grid_2d_graph(n, n)) for n in (4, 21)),
        *(adjacency(nx.star_graph(n)) for n in (5, 500)),
        *(geometric_network(n, 0)[0].adjacency for n in (16, 100, 500)),
    ],
)
def test_default_rho_is_near_the_best_on_a_grid(rng, edges):
    x = rng.normal(size=edges.shape[0])
    taken = wsn.consensus(edges, x).iterations
    runs = [wsn.consensus(edges, x, rho, max_iterations=taken) for rho in np.logspace(-2, 1.5, 36)]
    assert taken <= 1.5 * min(run.iterations for run in runs)


def test_an_unfinished_run_says_so():
    run = wsn.consensus(PATH, np.arange(9), max_iterations=3)
    assert not run.converged and run.iterations == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PATH, np.ones(9), 0), "rho must be a positive number"),
        ((PATH, np.ones(9), np.nan), "rho must be a positive number"),
        ((PATH, np.ones(8)), "values has shape"),
        ((np.zeros((2, 2)), np.ones(2)), "nodes 0, 1 isolated"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        wsn.consensus(*arguments)


def test_many_columns_each_reach_their_own_mean(rng):
    x = gaussian(rng, 9, 40) * 10.0 ** rng.integers(-9, 9, 40)
    for edges in (PATH, 1 - np.eye(9)):
        run = wsn.consensus(edges, x)
        assert (np.abs(run.values - x.mean(axis=0)) <= 1.01e-9 * np.abs(x).max(axis=0)).all()
        assert not wsn.consensus(edges, x, max_iterations=run.iterations - 1).converged


@pytest.mark.parametrize("kind", [float, complex])
def test_message_noise_has_the_variance_asked_for(kind):
    """From zeros, (18) gives ρ / (1 + 2ρd) times the sum of d noises."""
    star = adjacency(nx.star_graph(3))
    run = wsn.consensus(
        star,
        np.zeros((4, 20_000), kind) + np.eye(4, 20_000),
        2,
        max_iterations=1,
        message_noise=0.3,
    )
    degree = np.array([3, 1, 1, 1])
    expected = (2 / (1 + 4 * degree)) ** 2 * degree * 0.3
    assert np.mean(np.abs(run.values[:, 4:]) ** 2, axis=1) == pytest.approx(expected, rel=0.04)


def test_a_lost_message_is_replaced_by_the_last_one_heard():
    """Node 1 holds 0, so it stays there until it hears node 0, with the chance 0.7 a round."""
    pair = 1 - np.eye(2)
    runs = [
        wsn.consensus(pair, [1, 0], 1, max_iterations=2, loss=0.3, seed=k, record=True)
        for k in range(1500)
    ]
    first = np.array([run.history[1] for run in runs])
    assert set(first[:, 1].round(9)) == {0, round(1 / 3, 9)}
    assert np.mean(first == [1, 0], axis=0) == pytest.approx(0.3, abs=0.04)
    assert np.mean([run.values[1] == 0 for run in runs]) == pytest.approx(0.09, abs=0.025)


def test_faults_follow_the_seed(rng):
    x, faults = rng.random(9), {"message_noise": 1e-4, "loss": 0.2, "max_iterations": 30}
    first, again, other = (wsn.consensus(PATH, x, seed=seed, **faults) for seed in (1, 1, 2))
    assert (first.values == again.values).all() and (first.values != other.values).all()
    assert not first.converged


@pytest.mark.parametrize(
    "fault", [{"loss": 1}, {"loss": -0.1}, {"message_noise": -1}, {"message_noise": np.nan}]
)
def test_bad_faults_are_named(fault):
    with pytest.raises(ValueError, match=next(iter(fault))):
        wsn.consensus(PATH, np.ones(9), **fault)


def random_graph(nodes, seed):
    return adjacency(nx.connected_watts_strogatz_graph(nodes, 4, 0.4, seed=seed))


@given(st.integers(5, 25), st.integers(0, 99), st.floats(0.05, 5))
def test_with_exact_messages_the_link_scheme_is_the_papers(nodes, seed, rho):
    x, edges = gaussian(np.random.default_rng(seed), nodes, 2), random_graph(nodes, seed)
    options = {"max_iterations": 8, "record": True}
    by_nodes, by_links = (
        wsn.consensus(edges, x, rho, scheme=scheme, **options).history
        for scheme in ("nodes", "links")
    )
    assert by_links == pytest.approx(by_nodes, abs=1e-12)


@given(st.integers(5, 25), st.integers(0, 99), st.sampled_from([0.1, 0.4, 0.7]))
def test_the_link_scheme_reaches_the_exact_mean_despite_losses(nodes, seed, loss):
    x = np.random.default_rng(seed).normal(size=nodes)
    run = wsn.consensus(random_graph(nodes, seed), x, loss=loss, seed=seed, scheme="links")
    assert run.converged and run.values == pytest.approx(x.mean(), abs=1e-8)


def test_under_noise_the_link_scheme_stays_bounded_and_the_papers_drifts(rng):
    x, edges = rng.normal(size=(12, 100)), random_graph(12, 0)
    growth = {}
    for scheme in ("nodes", "links"):
        options = {"max_iterations": 1000, "record": True, "message_noise": 1e-3, "scheme": scheme}
        squared = (wsn.consensus(edges, x, **options).history - x.mean(axis=0)) ** 2
        growth[scheme] = squared[900:].mean() / squared[50:150].mean()
    assert growth["links"] == pytest.approx(1, abs=0.15) and growth["nodes"] > 4


def test_a_network_reaches_the_central_estimate_over_lossy_links(rng):
    network, ones = geometric_network(16, rng)[0], np.ones(16)
    carriers, received = network.carriers(), network.simulate(ones, 10, rng)
    central = network.problem(carriers).estimate(ones, received.toarray()[carriers, np.arange(16)])
    run = network.estimate(ones, received, carriers, scheme="links", loss=0.4)
    assert run.converged and run.estimates == pytest.approx(central, rel=1e-7)
    with pytest.raises(ValueError, match="scheme 'link' is unknown; did you mean 'links'"):
        network.estimate(ones, received, carriers, scheme="link")


def test_without_a_tolerance_every_round_is_run():
    run = wsn.consensus([[0, 1], [1, 0]], [2.0, 2.0], tolerance=None, max_iterations=7, record=True)
    assert run.iterations == 7 and len(run.history) == 8 and not run.converged
