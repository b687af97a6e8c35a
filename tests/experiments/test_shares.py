"""The interval of a share, such as an outage probability, also where it was never seen."""

import numpy as np
import pytest
from scipy.stats import binom

from wsnlab.experiments import estimate, sweep


@pytest.mark.parametrize("hits", [0, 1, 37, 200])
def test_at_each_end_the_count_is_just_plausible(hits):
    found = estimate(lambda share: share, np.arange(200) < hits)
    assert found.value == hits / 200
    if hits > 0:
        assert binom.sf(hits - 1, 200, found.low) == pytest.approx(0.005)
    if hits < 200:
        assert binom.cdf(hits, 200, found.high) == pytest.approx(0.005)
    assert 0 <= found.low <= found.value <= found.high <= 1


def test_a_falling_function_of_a_share_keeps_its_ends_in_order():
    found = estimate(lambda outage: 1 - outage, np.zeros((2, 200)))
    assert found.low == pytest.approx([0.005 ** (1 / 200)] * 2) and list(found.high) == [1, 1]


def test_a_sweep_of_outages_has_an_interval_where_there_was_none():
    outage = {"outage": lambda case, rng: case}
    found = sweep(lambda share, rng: rng.random() < share, [0, 0.3], outage, 200, seed=0, jobs=1)
    low, high = found.interval("outage")
    assert (low[0], high[0]) == pytest.approx((0, 1 - 0.025 ** (1 / 200)))
    assert low[1] < 0.3 < high[1] < low[1] + 0.14
