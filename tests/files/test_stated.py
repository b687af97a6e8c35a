"""`columns` and `unit` override every guess, and the readers say what they read and skipped."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.io import savemat

from tests.files.test_binary import refusal
from tests.files.test_draws import cell, same, workbook
from tests.files.test_networks import saved
from wsnlab.files import (
    FileWarning,
    labelled_links,
    labelled_positions,
    load_channel,
    load_channels,
    load_links,
    load_noise,
    load_positions,
    noise_from,
)

pytestmark = pytest.mark.filterwarnings("error")

LEVELS = np.array([[-60.0, -80, -40], [-100, -20, -60]])
AMPLITUDES = np.array([[1e-3, 1e-4, 1e-2], [1e-5, 0.1, 1e-3]])
LOADED_NAMES = ["time", "id", "rssi", "f", "note", "distance", "n", "gain_db", "s1", "im", "deg"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@given(
    header=st.lists(st.sampled_from(LOADED_NAMES), min_size=4, max_size=4, unique=True),
    order=st.permutations(range(4)),
    count=st.integers(1, 4),
    by_name=st.booleans(),
    unit=st.sampled_from(["linear", "dB", "loss_dB"]),
    seed=st.integers(0, 100),
)
def test_listed_columns_are_read_whatever_their_names(
    tmp_path_factory, header, order, count, by_name, unit, seed
):
    values = np.random.default_rng(seed).integers(-90, 90, (5, 4))
    values[:, 0] = range(5)
    path = tmp_path_factory.getbasetemp() / "listed.csv"
    np.savetxt(path, values, "%d", ",", header=",".join(header), comments="")
    picked = order[:count]
    listed = {header[at] for at in picked}
    assume("deg" not in listed or listed.isdisjoint({"rssi", "gain_db"}))  # those would pair up
    columns = [header[at] if by_name else at + 1 for at in picked]
    typed = values[:, picked]
    expected = {"linear": typed, "dB": 10 ** (typed / 20), "loss_dB": 10 ** (-typed / 20)}[unit]
    same(load_channel(path, axes="antenna,sensor", columns=columns, unit=unit), expected)


@pytest.mark.parametrize(
    "columns",
    ["b,c", "b, c", "B,C", "2,3", "2:3", "2:", ["b", 3], (2, 3), np.array([2, 3]), "u=b,v=3"],
    ids=str,
)
def test_every_spelling_of_columns(columns):
    same(load_channel(saved("a,b,c\n0.5,2,3\n"), columns=columns), [[2, 3]])


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("a,h_re,h_im\n9,1,2\n", "h", [[1 + 2j]]),
        ("a,I1,Q1\n9,1,2\n", "I1,Q1", [[1 + 2j]]),
        ('"H(1,2)",b\n0.5,2\n', '"H(1,2)"', [[0.5]]),
        ("mast=1,mast=2\n0.5,2\n", "mast=2", [[2]]),
        ("door roof\n0.5 2\n", "roof", [[2]]),
        ("# door roof\n0.5 2\n", "roof", [[2]]),
        ("1.5 2 7\n3 4 7\n", "re=1,im=2", [[1.5 + 2j], [3 + 4j]]),
        ("mag,phase\n2,90\n", "mag,phase_deg=phase", [[2j]]),
        ("ap,ue,h,x\n2,1,0.5,0\n1,1,2,0\n", "ap,ue,h", [[2], [0.5]]),
        ("ap,ue,h,x\n2,1,0.5,0\n1,1,2,0\n", "h", [[2], [0.5]]),
        ("0,1,2\n0.5,2,3\n", "0,2", [[0.5, 3]]),
        ("0,1,2\n0.5,2,3\n", "1:3", [[0, 1, 2], [0.5, 2, 3]]),
        ("0,25\n0,5\n", "1,2", [[0, 25], [0, 5]]),
        ("1,0.5,oops\n2,0.25,?\n", "1:2", [[1, 0.5], [2, 0.25]]),
    ],
)
def test_columns_settle_a_layout(content, columns, expected):
    np.testing.assert_allclose(load_channel(saved(content), columns=columns), expected, atol=1e-12)


def test_a_number_that_is_also_another_columns_name_draws_a_warning():
    path = saved("0,1,2\n1j,2j,3j\n")
    with pytest.warns(FileWarning, match="name of column 2.*--columns 1:1"):
        same(load_channel(path, columns="1"), [[2j]])
    same(load_channel(path, columns="1:1"), [[1j]])
    same(load_channel(path, columns=[1]), [[1j]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "a,z"}, "no column 'z' among 'a, re, im'"),
        ({"columns": [0]}, "count from 1 to 3"),
        ({"columns": "2:9"}, "no columns 2 to 9"),
        ({"columns": "a,1"}, "column 1 is listed twice"),
        ({"columns": "a,,re"}, "not understood"),
        ({"columns": []}, "not understood"),
        ({"columns": ""}, "not understood"),
        ({"columns": [1.5]}, "not understood"),
        ({"columns": "id=1"}, "would only label the rows"),
        ({"columns": "a", "variable": "a"}, "leave out --variable or --columns"),
        ({"unit": "volts"}, "the unit 'volts' is not understood"),
        ({"columns": "re,im", "unit": "dB"}, "is complex, so it holds no levels"),
    ],
)
def test_a_wrong_statement_is_refused(options, message):
    assert message in refusal(load_channel, saved("a,re,im\n7,2,3\n"), **options)


@pytest.mark.parametrize("name", ["h.txt", "h.npy", "h.mat", "h.xlsx"])
def test_bare_levels_draw_a_warning_until_their_unit_is_stated(name):
    np.savetxt("h.txt", LEVELS)
    np.save("h.npy", LEVELS)
    savemat("h.mat", {"H": LEVELS})
    workbook(H=LEVELS.tolist())
    with pytest.warns(FileWarning, match=r"look like levels in dB; use --unit dB \(unit="):
        same(load_channel(name), LEVELS)
    same(load_channel(name, unit="linear"), LEVELS)
    same(load_channel(name, unit="dBm"), AMPLITUDES)
    same(load_channel(name, unit="loss_dB"), 1 / AMPLITUDES)
    same(load_channel(name, columns="3,1", unit="dB"), AMPLITUDES[:, [2, 0]])


def test_a_unit_applies_to_every_draw_and_member():
    savemat("h.mat", {"H": cell([LEVELS, LEVELS - 20])})
    draws = np.stack([AMPLITUDES, AMPLITUDES / 10])
    same(load_channels("h.mat", unit="dB"), draws)
    same(
        load_channels("h.mat", axes="members=antenna,sample,sensor", unit="dB"),
        draws.swapaxes(0, 1),
    )
    np.save("h.npy", np.stack([LEVELS, LEVELS], axis=2))
    assert "no levels" in refusal(load_channel, "h.npy", axes="antenna,sensor,part", unit="dB")
    assert "only a matrix or a table has columns" in refusal(load_channels, "h.npy", columns="1")


def test_levels_beside_other_readings():
    path = saved("time;temp;RSSI_1;RSSI_2\n10;17.5;-60;-80\n20;16.5;-100;-20\n")
    assert "--columns" in refusal(load_channels, path, axes="sample,sensor")
    found = load_channels(path, axes="sample,sensor", columns=["RSSI_1", "RSSI_2"])
    same(found, AMPLITUDES[:, None, :2])


@pytest.mark.parametrize("absent", [0, np.nan, -np.inf])
def test_a_matrix_of_links_in_decibels(absent):
    levels = np.array([[absent, -20, absent], [-40, absent, -60], [absent, -80, absent]])
    np.save("links.npy", levels)
    np.savetxt("links.txt", levels)
    for path in ("links.npy", "links.txt"):
        same(load_links(path, unit="dB"), [[0, 0.1, 0], [0.01, 0, 1e-3], [0, 1e-4, 0]])


def test_the_columns_and_unit_of_links():
    path = saved("run,b,a,power,heard\n1,7,9,0,-20\n1,9,7,0,-30\n2,9,7,0,-50\n")
    for columns in ["b,a,heard", "dst=a,src=b,heard", "src=2,dst=3,rssi=5"]:
        links, labels = labelled_links(path, columns=columns, unit="dB")
        assert labels == [7, 9]
        same(links.toarray(), [[0, 0.01], [0.1, 0]])
    assert "no column was found" in refusal(load_links, path, columns="b,a", unit="dB")
    same(load_links(path, columns="b,a"), [[0, 1], [1, 0]])
    nx.write_gml(nx.Graph([(0, 1, {"weight": 3, "heard": -20})]), "graph.gml")
    same(load_links("graph.gml", columns="heard", unit="dB"), [[0, 0.1], [0.1, 0]])


def test_the_columns_of_positions():
    rows = np.array([[9, 21.5, 23], [4, 24.5, 20], [7, 19.5, -19]])
    np.save("nodes.npy", rows)
    for path in ("nodes.npy", saved("9 21.5 23\n4 24.5 20\n7 19.5 -19\n")):
        positions, labels = labelled_positions(path, columns="id=1,3,2")
        assert (positions.tolist(), labels) == (rows[:, [2, 1]].tolist(), [9, 4, 7])
        assert (load_positions(path, columns="1:3") == rows).all()
        assert "two or three columns" in refusal(load_positions, path, columns="1")


def test_columns_say_whether_positions_are_degrees():
    path = saved("5.7,0.0\n5.7,0.01\n5.71,0.0\n")
    metres = load_positions(path, columns="lon=1,lat=2")
    # At the equator, a hundredth of a degree is 1,113 m eastward and 1,106 m northward.
    assert np.allclose(metres[1:] - metres[0], [[0, 1106], [1113, 0]], atol=1)
    assert load_positions(path, columns="1,2")[0].tolist() == [5.7, 0]


def test_the_column_and_unit_of_a_noise():
    path = saved("1,-20.5,-20\n2,-31.5,-30\n")
    assert load_noise(path, columns=[3], unit="dB") == pytest.approx([1e-2, 1e-3])
    with pytest.warns(FileWarning, match="look like levels.*FILE:noise_db=2"):
        noise_from(f"{path}:3")
    assert noise_from(f"{path}:noise_db=3") == pytest.approx([1e-2, 1e-3])


@pytest.fixture
def notes(caplog):
    caplog.set_level("INFO", "wsnlab.files")
    return lambda: caplog.messages


def test_every_line_and_column_is_accounted_for(notes):
    content = "Hall 4 of 9 halls\n# by Ana\nid,a,b,note\n,V,V,\n1,0.5,2,ok\n,,,\n#2,1,1,\n3,4,5,\n"
    same(load_channel(saved(content)), [[0.5, 2], [4, 5]])
    assert notes() == [
        "read 2 rows, on lines 5, 8, below the header on line 3",
        "skipped line 1 above the rows, starting 'Hall 4 of 9 halls'",
        "skipped the comments on lines 2, 7",
        "skipped the empty line 6",
        "read 'a, b', of 4 columns",
        "skipped 'id, note'",
        "read 2 x 2 numbers as antenna,sensor",
    ]


@pytest.mark.parametrize(
    ("load", "content", "said"),
    [
        (load_channel, "0,1j,2j\n1,3j,4j\n", "skipped column 1"),
        (load_channel, "up,1.5,2\nlow,3,4\n", "skipped column 1"),
        (load_channel, "ap,ue,re,im,snr\n1,1,0.5,2,9\n", "skipped 'snr'"),
        (load_positions, "1 0.5 2.5\n2 4.5 1.5\n3 8.5 6.5\n", "read column 1 as ids"),
        (load_links, "3 2\n1 2 1\n2 3 -1\n", "skipped line 1 above the rows"),
        (load_links, "a b\nb c\n", "going both ways"),
        (load_links, "src,dst,rssi\n1,2,-50\n1,2,\n", "skipped line 3, without a value"),
        (load_links, "src,dst,rssi\n1,2,-50\n1,2,-60\n", "2 rows gave 1"),
    ],
)
def test_what_is_dropped_or_added_is_said(notes, load, content, said):
    load(saved(content))
    assert any(said in note for note in notes())


def test_the_manuals_first_examples_run():
    manual = (Path(__file__).parents[2] / "docs" / "file-formats.md").read_text("utf-8")
    Path("h.csv").write_text("1.5+2i,-3,1\n0.5-1i,4+6i,2\n", "utf-8")
    Path("log.csv").write_text("time,temp,door,roof\n10,17.5,-60,-80\n20,16,-100,-20\n", "utf-8")
    np.save("draws.npy", np.ones((7, 2, 3), complex))
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    assert (names["H"].shape, names["draws"].shape) == ((2, 3), (7, 2, 3))
    same(names["logged"], AMPLITUDES[:, None, :2])
