"""The names of a labelled matrix's axes tell which way round it is."""

import pytest

from wsncore.axis_names import sensors_come_first


@pytest.mark.parametrize("sensors", ["tx", "ue", "UE_id", "users", "node", "src", "sensor"])
@pytest.mark.parametrize("antennas", ["rx", "ap", "bs", "rxIndex", "ant", "antenna"])
def test_either_name_is_enough(sensors, antennas):
    for dimensions in [(sensors, antennas), (sensors, "dim_1"), (0, antennas)]:
        assert sensors_come_first(dimensions)
        assert not sensors_come_first(dimensions[::-1])


@pytest.mark.parametrize("dimensions", [("soil_sensor", "k"), ("k", "RoofAntenna2")])
def test_the_word_sensor_or_antenna_counts_within_any_name(dimensions):
    assert sensors_come_first(dimensions)


@pytest.mark.parametrize(
    "dimensions", [(), ("tx",), ("tx", "time", "rx"), ("x", "y"), ("tx", "ue"), ("ap", "rx")]
)
def test_names_that_settle_nothing_leave_the_order(dimensions):
    assert not sensors_come_first(dimensions)
