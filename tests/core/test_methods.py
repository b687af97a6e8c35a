"""One contract for every method, then what is particular to Table I and the baselines."""

import numpy as np
import pytest

import wsncore as wsn
from tests.support.reference import (
    all_constraints,
    brute_force,
    gaussian,
    is_feasible,
    random_problem,
    variance_of,
)
from wsncore.problem import DecoupledProblem
from wsncore.solvers import cyclic
from wsncore.solvers.gradient import first_order
from wsncore.solvers.methods import METHODS
from wsnlab.experiments import solver
from wsnlab.experiments.montecarlo.scenarios import fusion_centre

FITTING = [
    pytest.param(name, constraint, id=f"{name}-{constraint}")
    for name, method in METHODS.items()
    for constraint in all_constraints()
    if isinstance(constraint, method.constraints)
]


@pytest.mark.parametrize(("method", "constraint"), FITTING)
@pytest.mark.parametrize("kind", ["diagonal", "correlated", "decoupled"])
def test_contract(rng, method, constraint, kind):
    problem = random_problem(rng, 3, 6, kind == "correlated")
    if kind == "decoupled":
        problem = DecoupledProblem(problem.channel[0], problem.sensor_noise, 0.1)
    if problem.correlated and METHODS[method].diagonal_only:
        with pytest.raises(ValueError, match="needs uncorrelated sensor_noise"):
            wsn.design(problem, constraint, method)
        return
    result = wsn.design(problem, constraint, method, seed=1)
    assert is_feasible(constraint, result.gains)
    assert result.variance == pytest.approx(variance_of(problem, result.gains))
    assert result.converged
    assert len(result.history) == result.iterations and result.history[-1] == result.variance
    if method != "search":  # SLSQP's iterates need not be feasible
        assert np.all(np.diff(result.history) <= 1e-9 * result.variance)
    assert result.variance >= wsn.lower_bound(problem, constraint)
    assert (wsn.design(problem, constraint, method, seed=1).gains == result.gains).all()


@pytest.mark.parametrize(("method", "constraint"), FITTING)
def test_one_sensor_has_its_closed_form(method, constraint):
    if isinstance(constraint, wsn.Selection):
        constraint = wsn.Selection(1, constraint.phase_only)
    problem = wsn.Problem([[1j], [2]], 0.3, 0.5)
    expected = 0.3 + 0.5 / (5 * getattr(constraint, "limits", 1))
    assert wsn.design(problem, constraint, method).variance == pytest.approx(expected)


@pytest.mark.parametrize("correlated", [False, True])
def test_table_one_identities(rng, correlated):
    problem, a = random_problem(rng, 3, 5, correlated), gaussian(rng, 5)
    eta0 = 2 / variance_of(problem, a)
    R = cyclic.build_R(problem, a, eta0)
    y = cyclic.y_by_inverse(R)
    assert np.vdot(y, R @ y) == pytest.approx(eta0 / 2)
    assert cyclic.y_by_gram_schmidt(R) == pytest.approx(y)
    silent, border = cyclic.build_R(problem, 0 * a, eta0), np.append(a, 1)
    quadratic = np.vdot(border, cyclic.build_Q(problem, y) @ border)
    assert np.vdot(y, silent @ y) + quadratic == pytest.approx(eta0 / 2)


@pytest.mark.parametrize("y_step", ["inverse", "gram-schmidt"])
@pytest.mark.parametrize("scale", [1, 1e-8])
def test_table_one_reaches_the_energy_optimum_at_any_scale(rng, y_step, scale):
    problem = random_problem(rng, 2, 5, correlated=True)
    scaled = wsn.Problem(
        problem.channel * scale, problem.sensor_noise, problem.receiver_noise * scale**2
    )
    result = wsn.design(scaled, wsn.Energy(), "cyclic", y_step=y_step)
    assert result.variance == pytest.approx(brute_force(problem, wsn.Energy()), rel=1e-5)


@pytest.mark.parametrize("correlated", [False, True])
def test_qcqp_and_search_reach_the_optimum(rng, correlated):
    problem = random_problem(rng, 2, 5, correlated)
    best = brute_force(problem, wsn.Energy())
    for method in ("qcqp", "search"):
        assert wsn.design(problem, wsn.Energy(), method).variance == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("method", ["power", "sdp", "search", "auto"])
def test_one_antenna_is_solved_by_aligning_phases(rng, method):
    h, v = gaussian(rng, 6), rng.random(6)
    result = wsn.design(wsn.Problem([h], v, 0.1), wsn.PhaseOnly(), method)
    assert result.variance == pytest.approx((abs(h) ** 2 @ v + 0.1) / abs(h).sum() ** 2, rel=1e-6)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("constraint", all_constraints()[2:5], ids=repr)
def test_the_relaxed_start_is_the_papers_own_solution_projected(rng, constraint, correlated):
    problem = random_problem(rng, 3, 12, correlated)
    relaxed = wsn.Energy(), "cyclic"
    if isinstance(constraint, wsn.QuantizedPhase):
        relaxed = wsn.PhaseOnly(), "cyclic" if correlated else "power"
    first = constraint.project(wsn.design(problem, *relaxed, seed=3).gains)
    result = wsn.design(problem, constraint, "cyclic", seed=3, start="relaxed")
    assert result.gains == pytest.approx(
        wsn.design(problem, constraint, "cyclic", start=first).gains
    )
    assert is_feasible(constraint, result.gains)
    assert result.variance <= variance_of(problem, first) * (1 + 1e-9)


@pytest.mark.parametrize("constraint", all_constraints()[2:5], ids=repr)
def test_the_relaxed_start_is_far_nearer_the_optimum(constraint):
    problems = [fusion_centre(8, seed) for seed in range(10)]
    best = np.array([brute_force(problem, constraint) for problem in problems])
    relaxed, random = (
        np.mean(
            [wsn.design(p, constraint, "cyclic", start=start).variance for p in problems] / best
        )
        for start in ("relaxed", "random")
    )
    assert relaxed < 1.15 < random


@pytest.mark.parametrize(
    ("method", "default"), [("cyclic", "random"), ("search", "random"), ("power", "relaxed")]
)
def test_each_iteration_takes_both_named_starts(method, default):
    def first_step(**options):
        return wsn.design(fusion_centre(9, 0), wsn.PhaseOnly(), method, max_iterations=1, **options)

    steps = {start: first_step(start=start) for start in ("random", "relaxed")}
    assert steps["relaxed"].variance < steps["random"].variance
    assert first_step().variance == steps[default].variance


def test_gradient_matches_finite_differences(rng):
    problem, a, step = random_problem(rng, 3, 5, True), gaussian(rng, 5), 1e-6 * gaussian(rng, 5)
    gradient = first_order(problem, a[None])[1][0]
    change = 1 / variance_of(problem, a + step) - 1 / variance_of(problem, a - step)
    assert 4 * np.vdot(gradient, step).real == pytest.approx(change, rel=1e-5)


def test_selection_baselines_choose_by_their_rules():
    problem = wsn.Problem([[1, -4j, 2, 3]], [0.1, 0.4, 0.2, 0.3], 0.1)
    for method, kept in [("greedy", [1, 3]), ("min-noise", [0, 2])]:
        gains = wsn.design(problem, wsn.Selection(2), method).gains
        assert np.flatnonzero(gains).tolist() == kept
        assert abs(problem.channel @ gains) == pytest.approx(abs(problem.channel * gains).sum())


@pytest.mark.parametrize("method", ["cyclic", "power", "search"])
def test_a_run_cut_short_says_so(method):
    result = wsn.design(fusion_centre(30, 0), wsn.PhaseOnly(), method, max_iterations=2)
    assert not result.converged and result.iterations == 2


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((wsn.Energy(), "sdp"), {}, "method 'sdp' fits PhaseOnly.*use method 'auto'"),
        ((wsn.PhaseOnly(), "greedy"), {}, "method 'greedy' fits Selection"),
        ((wsn.Energy(), "ciclic"), {}, "did you mean 'cyclic'"),
        ((wsn.Selection(7),), {}, "k = 7 exceeds the 6 sensors"),
        ((wsn.Energy,), {}, r"pass Energy\(\)"),
        ((wsn.Energy(), "cyclic"), {"tolerence": 1}, "did you mean 'tolerance'"),
        ((wsn.Energy(), "cyclic"), {"max_iterations": 0}, "max_iterations must be"),
        ((wsn.Energy(), "cyclic"), {"start": [1]}, "start has shape"),
        ((wsn.Energy(), "cyclic"), {"start": "relax"}, "did you mean 'relaxed'"),
        ((wsn.Energy(),), {"seed": -1}, "seed must be"),
    ],
)
def test_bad_requests_are_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        wsn.design(fusion_centre(6, 0), *arguments, **options)


@pytest.mark.parametrize("method", ["sdp", "qcqp", "search"])
def test_impossible_matrices_are_refused(method):
    constraint = wsn.Energy() if method == "qcqp" else wsn.PhaseOnly()
    with pytest.raises(ValueError, match=r"dense 50,000 x 50,000.*use method 'auto'"):
        wsn.design(fusion_centre(50_000, 0), constraint, method)


def test_a_wrapped_solver_can_be_named_and_used_as_a_key():
    first, second = (solver(wsn.Energy(), "cyclic", start=np.ones(3)) for _ in range(2))
    assert {first: 1, second: 2}[first] == 1 and first.__name__ == "cyclic"
