"""A column's name changes how it is read only where its values agree with the name."""

import string
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsnlab.files import FileWarning, load_channel, load_channels, load_links, load_noise
from wsnlab.files.parts import unit_of
from wsnlab.files.table import Table

pytestmark = pytest.mark.filterwarnings("error")

REAL = np.array([[0.7, -1.3, 0.2], [-0.4, 0.9, 1.1], [0.1, -0.6, -0.8]])
WORDS = ["f", "t", "n", "time", "tone", "frame", "note", "source", "rssi", "db", "deg", "range"]


@pytest.fixture
def table(tmp_path):
    def table(header, rows):
        lines = [header, *(",".join(map(str, row)) for row in np.asarray(rows).tolist()), ""]
        (tmp_path / "h.csv").write_text("\n".join(lines), "utf-8")
        return tmp_path / "h.csv"

    return table


@pytest.mark.parametrize("header", ["{0},g,h", "a,{0},b", "{0}1,{0}2,{0}3"])
@pytest.mark.parametrize("word", WORDS)
def test_complex_numbers_are_read_as_typed_under_any_name(table, header, word):
    values = REAL + 1j * REAL.T
    assert (load_channel(table(header.format(word), values)) == values).all()


@pytest.mark.parametrize("header", ["f,g,h", "t,u,v", "a,note,b", "deg,a,b", "source,relay,sink"])
@pytest.mark.parametrize("values", [REAL, [[67, 9, 27], [11, 56, 4], [38, 41, 70]]])
def test_real_numbers_that_count_nothing_are_data(table, header, values):
    assert (load_channel(table(header, values)) == values).all()


@pytest.mark.parametrize("count", [9, 14, 17, 26])
def test_lettered_columns(table, count):
    values = np.arange(2 * count).reshape(2, count) + 40
    values[:, 0] = 99, 5
    assert (load_channel(table(",".join(string.ascii_uppercase[:count]), values)) == values).all()


@pytest.mark.parametrize("header", ["tone,a,b", "rssi1,rssi2,rssi3"])
def test_values_that_do_not_fit_their_name_are_kept_with_a_warning(table, header):
    with pytest.warns(FileWarning, match="read as typed"):
        assert (load_channel(table(header, REAL)) == REAL).all()


def test_values_that_fit_their_name_are_reinterpreted_and_that_is_said(table, caplog):
    with pytest.warns(FileWarning, match="levels in dB were read as amplitudes"):
        assert np.allclose(load_channel(table("rssi1,rssi2", [[-20, -40]])), [[0.1, 0.01]])
    path = table("t,a,b,c", np.column_stack([[0.1, 0.2, 0.4, 0.5], [*REAL, REAL[0]]]))
    with caplog.at_level("INFO", "wsnlab.files"):
        assert load_channels(path, axes="sample,sensor").shape == (4, 1, 3)
    assert "read 'a, b, c', of 4 columns" in caplog.text


@pytest.mark.parametrize("name", ["rssi_var", "RSSI variance", "var_rss"])
def test_the_variance_of_a_level_is_no_level(table, name):
    assert load_noise(table(name, [[0.05], [4.5]])).tolist() == [0.05, 4.5]


@pytest.mark.parametrize(
    ("header", "rows"), [("tx,rx,distance", [[1, 1, 40], [2, 1, 55]]), ("s1,dist_m,s2", REAL)]
)
def test_distances_are_not_silently_a_channel(table, header, rows):
    with pytest.warns(FileWarning, match="may hold distances"):
        load_channel(table(header, rows))


@pytest.mark.parametrize(
    ("header", "first"), [("time,a,b", [0.7, 0.2, 0.9, 0.1]), ("ap,a,b", [9, 4, 7, 5])]
)
def test_a_column_that_is_skipped_for_its_name_alone_draws_a_warning(table, header, first):
    values = [[31, 8], [12, 77], [50, 23], [6, 44]]
    path = table(header, np.column_stack([first, values]).astype(object))
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = load_channel(path, axes="antenna,sensor")
    assert found.tolist() == values
    assert ["skipped for its name" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize("header", ["T,s1,s2", "s1,s2,f"])
def test_a_letter_that_may_mean_ticks_is_no_sensor_in_silence(table, header):
    with pytest.warns(FileWarning, match="may hold times or frequencies.*--columns"):
        assert (load_channel(table(header, REAL)) == REAL).all()


def test_a_transmit_power_does_not_change_the_levels_beside_it(table):
    path = table("src,dst,rssi,tx_power_dbm", [[1, 2, -60, 0], [2, 1, -80, 0]])
    assert np.allclose(load_links(path), [[0, 1e-4], [1e-3, 0]], atol=0)


COLUMNS = st.sampled_from(
    [
        [1, 2, 3, 4],
        [9, 4, 7, 5],
        [0, 0, 0, 0],
        [-71, -64, -88, -52],
        [0.7, -1.3, 0.2, -0.4],
        [0.31, 0.07, 0.92, 0.55],
        [0.0, 2.5, -5.0, -2.5],
        [1 + 2j, 3j, -1.5j, 2 - 1j],
    ]
)
NAMES = st.sampled_from([*WORDS, "id", "ap", "s1", "rssi2", "tx_power_dbm", "phase_deg", "a"])


@given(
    header=st.lists(NAMES, min_size=3, max_size=3),
    own=COLUMNS,
    at=st.integers(0, 2),
    neighbours=st.lists(st.tuples(COLUMNS, COLUMNS), min_size=6, max_size=6),
)
def test_no_other_columns_values_decide_what_a_column_is(header, own, at, neighbours):
    meanings = set()
    for others in neighbours:
        rows = zip(*others[:at], own, *others[at:], strict=True)
        cells = [str(cell) for row in rows for cell in row]
        found = Table(cells, 3, range(4), header=header)
        meanings.add((found.roles[at], unit_of(found, at)))
    assert len(meanings) == 1
