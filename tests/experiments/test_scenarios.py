import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from wsnlab.experiments import fusion_centre, geometric_network


@pytest.mark.parametrize(("fading", "factor"), [("rayleigh", 0), ("rician", 3), ("rician", 10)])
def test_fading_follows_rices_law_with_unit_power(fading, factor):
    options = {"fading": fading, "rician_factor": factor or 1}
    amplitudes = 2 * abs(fusion_centre(3000, 0, distance_range=(2, 2), **options).channel).ravel()
    law = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (factor + 1)))
    assert stats.kstest(amplitudes, law.cdf).pvalue > 0.01


@pytest.mark.parametrize("fading", ["none", "rician", "rayleigh"])
def test_fading_keeps_the_sensors_and_a_common_phase(fading):
    problem = fusion_centre(9, 0, independent_phases=False, fading=fading)
    assert (problem.channel == problem.channel[0]).all()
    assert (problem.sensor_noise == fusion_centre(9, 0).sensor_noise).all()


@pytest.mark.parametrize("nodes", [2, 16, 500])
def test_nodes_keep_their_distance(nodes):
    assert pdist(geometric_network(nodes, 0, min_distance=6)[1]).min() > 6


def test_impossible_scenarios_are_named():
    with pytest.raises(ValueError, match="min_distance 30 leaves no room"):
        geometric_network(16, 0, min_distance=30)
    with pytest.raises(ValueError, match="min_distance must be"):
        geometric_network(16, 0, min_distance=-1)
    with pytest.raises(ValueError, match="did you mean 'rayleigh'"):
        fusion_centre(4, 0, fading="raleigh")
