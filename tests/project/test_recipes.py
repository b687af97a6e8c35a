"""The recipes of docs/python.md run, and give what they say."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.documents import run_examples
from tests.support.reference import gaussian, variance_of


@pytest.fixture(scope="module")
def page():
    return SimpleNamespace(**run_examples(Path(__file__).parents[2] / "docs" / "python.md"))


def test_the_examples_of_the_three_kinds_of_problem(page):
    assert page.proof.proved and page.run.converged
    assert np.isfinite(page.run.estimates).all()


def test_the_least_power_lies_on_the_curve_of_variances(page):
    power = np.sum(page.cost * abs(page.cheapest.gains) ** 2)
    assert variance_of(page.field, page.cheapest.gains) == pytest.approx(0.01)
    assert [variance > 0.01 for variance in page.variances] == [t < power for t in (0.1, 1, 10)]


def test_detection_by_simulation(page):
    def alarms(theta):
        received = page.field.simulate(page.detector.gains, theta, seed=0, trials=40_000)
        return np.mean(page.field.estimate(page.detector.gains, received).real > page.threshold)

    assert alarms(0) == pytest.approx(0.01, abs=0.002)
    assert 0.5 < page.detection < 0.99 and alarms(1) == pytest.approx(page.detection, abs=0.01)


def test_a_total_with_caps_against_a_constrained_search(page, rng):
    def powers(x):
        return page.cost * abs(x.view(complex)) ** 2

    room = {"type": "ineq", "fun": lambda x: np.append(0.2 - powers(x), 1 - powers(x).sum())}
    runs = [
        minimize(lambda x: np.log(variance_of(page.field, x.view(complex))), x, constraints=room)
        for x in 0.2 * rng.normal(size=(4, 24))
    ]
    sent = powers(page.capped.gains.view(float))
    assert sent.max() == pytest.approx(0.2) and sent.sum() == pytest.approx(1)
    assert page.capped.variance == pytest.approx(np.exp(min(run.fun for run in runs)), rel=1e-3)


def test_a_channel_with_errors_by_simulation(page, rng):
    trials, gains = 40_000, page.cautious.gains
    channels = page.field.channel + np.sqrt(page.error) * gaussian(rng, trials, 4, 12)
    sent = gains * (page.theta + np.sqrt(page.sensor_noise) * gaussian(rng, trials, 12))
    received = (channels @ sent[..., None])[..., 0]
    received += np.sqrt(page.noise_floor) * gaussian(rng, trials, 4)
    errors = page.robust.estimate(gains, received) - page.theta
    assert np.mean(abs(errors) ** 2) == pytest.approx(page.cautious.variance, rel=0.02)
    assert page.cautious.variance > 1.1 * page.variances[-1]


def test_no_outage_still_has_an_interval(page):
    assert page.outage.value == page.outage.low == 0
    assert (1 - page.outage.high) ** 200 == pytest.approx(0.005)
