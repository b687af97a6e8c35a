"""Links, positions in degrees, and noise in decibels."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wsncore as wsn
from tests.files.test_binary import refusal
from wsnlab.files import (
    FileWarning,
    labelled_links,
    labelled_positions,
    load_channel,
    load_links,
    load_positions,
    noise_from,
)

pytestmark = pytest.mark.filterwarnings("error")

RING = nx.Graph([(k, (k + 1) % 5, {"weight": 0.5 + k}) for k in range(5)])
WEIGHTS = nx.to_numpy_array(RING)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content):
    Path("data.csv").write_text(content, "utf-8")
    return "data.csv"


@pytest.mark.parametrize(
    "write",
    [
        nx.write_graphml,
        nx.write_gml,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda _, path: np.savetxt(path, WEIGHTS, delimiter=","),
    ],
)
@pytest.mark.parametrize("name", ["ring", "ring.gz"])
def test_a_weighted_graph_in_every_form(write, name):
    write(RING, name)
    assert (load_links(name) == WEIGHTS).all()


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_a_directed_graph_keeps_its_directions_and_names(write):
    write(nx.DiGraph([("b", "a", {"weight": 2.0}), ("a", "c", {"weight": 4.0})]), "graph")
    links, labels = labelled_links("graph")
    assert labels == ["b", "a", "c"]
    assert links.toarray().tolist() == [[0, 0, 0], [2, 0, 0], [0, 4, 0]]


@pytest.mark.parametrize(
    ("content", "labels", "expected"),
    [
        ("a b\nb c\n", ["a", "b", "c"], [[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
        ("3 2\n1 2 1\n2 3 -1\n", [1, 2, 3], [[0, 1, 0], [1, 0, -1], [0, -1, 0]]),
        ("dst,src,re,im\nn10,n9,1,2\nn9,n10,3,4\n", ["n9", "n10"], [[0, 3 + 4j], [1 + 2j, 0]]),
        (",a,b\na,0,2\nb,3,0\n", ["a", "b"], [[0, 2], [3, 0]]),
    ],
)
def test_lists_and_labelled_matrices(content, labels, expected):
    links, found = labelled_links(saved(content))
    assert (found, links.toarray().tolist()) == (labels, expected)


TRACE = """datetime,src,dst,channel,mean_rssi,pdr
2020-01-01 10:00:00,7,9,11,-50,1.0
2020-01-01 10:00:01,7,9,12,-70,0.5
2020-01-01 10:00:02,7,9,13,,0.0
2020-01-01 10:00:03,9,7,11,-40,1.0
2020-01-01 10:00:04,9,12,11,-80,0.25
"""


def test_a_trace_is_averaged_in_decibels_and_keeps_its_one_way_links():
    Path("trace.k7.gz").write_bytes(gzip.compress(b'{"location": "lab"}\n' + TRACE.encode()))
    for path in (saved(TRACE), "trace.k7.gz"):
        assert np.allclose(load_links(path), [[0, 1e-2, 0], [1e-3, 0, 0], [0, 1e-4, 0]])
    assert load_links("data.csv", "pdr")[1, 0] == 0.5
    for load in (load_channel, load_positions):
        assert "--links" in refusal(load, "data.csv")


@pytest.mark.parametrize("header", ["source,target,weight\n", ""])
def test_a_first_link_without_its_weight_is_no_title(header):
    with pytest.warns(FileWarning, match="without a value"):
        links, labels = labelled_links(saved(header + "a,b,\nb,c,0.5\nc,d,2\n"))
    assert (labels, links.nnz) == (list("abcd"), 4)


def test_a_first_node_without_its_position_is_no_title():
    path = saved("name,x,y\nroof,,\nhall,1,2\nyard,3,4\n")
    assert "line 2, column 2" in refusal(load_positions, path)


@pytest.mark.parametrize(
    ("load", "content", "doubt"),
    [
        (load_links, "from,to,length\na,b,2.5\nb,c,3\n", "'length' was not used"),
        (load_links, "0,-60\n-70,0\n", "look like levels in dB"),
        (load_links, "from,to\na,a\na,b\n", "to itself were left out"),
        (load_positions, "1,2\n2,3\n3,1\n", "the ends of edges"),
        (load_positions, "45.21,5.71\n45.22,5.72\n45.23,5.70\n", "as degrees do"),
    ],
)
def test_a_doubtful_reading_draws_a_warning(load, content, doubt):
    with pytest.warns(FileWarning, match=doubt):
        load(saved(content))


def test_a_graphs_weight_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="attribute='weight'"):
        assert (wsn.Network.from_graph(RING, 0.1, 0.1).links.data == 1).all()
    assert (wsn.Network.from_graph(RING, 0.1, 0.1, "weight").links.toarray() == WEIGHTS).all()


@given(st.floats(-85, 85), st.floats(-180, 180))
def test_degrees_keep_the_distances_on_the_globe(tmp_path_factory, latitude, longitude):
    degrees = np.random.default_rng(0).uniform(-0.01, 0.01, (5, 2)) + np.r_[latitude, longitude]
    degrees[:, 1] = (degrees[:, 1] + 180) % 360 - 180
    path = tmp_path_factory.mktemp("degrees") / "nodes.csv"
    rows = (f"{lon},n{at},{lat}\n" for at, (lat, lon) in enumerate(degrees))
    path.write_text("Longitude,name,Latitude\n" + "".join(rows), "utf-8")

    def haversine(one, other):
        lat, lon = np.sin((one - other) / 2) ** 2
        return 2 * 6_371_000 * np.arcsin(np.sqrt(lat + np.cos(one[0]) * np.cos(other[0]) * lon))

    positions, labels = labelled_positions(path)
    assert pdist(positions) == pytest.approx(pdist(np.radians(degrees), haversine), rel=0.006)
    assert labels == [f"n{at}" for at in range(5)]


def test_noise_in_decibels():
    assert noise_from("-90dBm") == pytest.approx(1e-9, abs=0)
    assert noise_from("-20 dB") == pytest.approx(0.01)
    assert noise_from(saved("node,noise_dbm\n1,-10\n2,-20\n")) == pytest.approx([0.1, 0.01])


@pytest.mark.parametrize("gap", ["", " nan", " NA", " #N/A"])
@pytest.mark.parametrize("delimiter", " ,")
@pytest.mark.parametrize("ids", ["012", "abc"])
def test_a_link_without_a_value_is_absent_and_not_mirrored(gap, delimiter, ids):
    content = f"0 1 W\n1 2 W\n0 2 W\n1 0{gap}\n".translate(str.maketrans("012", ids))
    with pytest.warns(FileWarning, match="line 4, column 3: links without a value"):
        links = load_links(saved(content.replace("W", "0.5").replace(" ", delimiter)))
    assert links.tolist() == [[0, 0, 0], [0.5, 0, 0], [0.5, 0.5, 0]]


def test_a_magnitude_and_a_phase_may_be_missing():
    with pytest.warns(FileWarning, match="without a value"):
        links = load_links(saved("src,dst,mag_db,phase_deg\n1,2,-20,90\n2,1,,\n"))
    assert np.allclose(links, [[0, 0], [0.1j, 0]])


def test_an_array_and_a_graph_may_lack_a_value_too():
    np.save("links.npy", [[0, 1, 0.5], [1, 2, np.nan]])
    nx.write_gml(nx.Graph([(0, 1, {"weight": 0.5}), (1, 2)]), "links.gml")
    for path in ("links.npy", "links.gml"):
        with pytest.warns(FileWarning, match="without a value"):
            assert load_links(path).tolist() == [[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]]


def test_links_from_a_node_to_itself_do_not_pass_for_positions():
    rows = [(a, b, 10.5 * abs(a - b) + (a > b)) for a in (3, 7, 8, 20) for b in (3, 7, 8, 20)]
    path = saved("".join(f"{a},{b},{distance}\n" for a, b, distance in rows))
    np.save("links.npy", rows)
    assert "--links" in refusal(load_positions, path)
    assert "--links" in refusal(load_positions, "links.npy")
    with pytest.warns(FileWarning, match="as distances are"):
        load_links(path)
    with pytest.warns(FileWarning, match="the ends of edges"):
        load_positions(saved("1,1\n1,2\n2,3\n3,4\n4,1\n"))


@pytest.mark.parametrize("height", ["", ",2.5"])
def test_a_grid_is_no_list_of_links(height):
    path = saved("".join(f"{x},{y}{height}\n" for x, y in np.ndindex(4, 4)))
    assert len(load_positions(path)) == 16


@pytest.mark.parametrize(("name", "level"), [("PL_dB", 60), ("loss_db", 60), ("gain_db", -60)])
def test_a_loss_is_no_gain(name, level):
    assert load_links(saved(f"src,dst,{name}\n1,2,{level}\n"))[1, 0] == pytest.approx(1e-3)


@pytest.mark.parametrize(("name", "level"), [("L_dB", 60), ("rssi", 40), ("loss_db", -60)])
def test_a_level_of_unexpected_sign_draws_a_warning(name, level):
    with pytest.warns(FileWarning, match="read as a gain"):
        links = load_links(saved(f"src,dst,{name}\n1,2,{level}\n"))
    assert links[1, 0] == pytest.approx(10 ** (level / 20))


@pytest.mark.parametrize(
    ("typed", "value"),
    [("-120dBW", 1e-12), ("0,05", 0.05), ("1,5e-3", 0.0015), ("10^-9", 1e-9), ("10**(-2)", 0.01)],
)
def test_a_noise_as_people_type_it(typed, value):
    assert noise_from(typed) == pytest.approx(value, abs=0)


@pytest.mark.parametrize("typed", ["1,000", "0.1,0.2", "5mV", "1/20"])
def test_a_mistyped_noise_is_no_missing_file(typed):
    with pytest.raises(ValueError, match="is not a number"):
        noise_from(typed)


@pytest.mark.parametrize("header", ["name x y\n", ""])
def test_a_first_node_with_a_label_of_two_words_is_not_lost_in_silence(header):
    path = saved(header + "north gate 3.5 1.5\nbarn 0.5 8.25\nwell 6.5 4.5\n")
    with pytest.warns(FileWarning, match="'north gate 3.5 1.5'.* was skipped .* double quotes"):
        load_positions(path)


def test_nodes_that_move_are_not_many_nodes_in_silence():
    path = saved("# node time x y\n0 0.0 1.5 2.5\n1 0.0 8.5 3.5\n1 10.0 4.5 9.5\n")
    with pytest.warns(FileWarning, match="line 4, column 1: the id 1 repeats.*--columns"):
        load_positions(path)
    assert load_positions(path, columns="x,y").tolist() == [[1.5, 2.5], [8.5, 3.5], [4.5, 9.5]]


def test_a_row_and_a_column_together_name_a_node():
    path = saved("row,col,x,y\n1,1,0.5,0.5\n1,2,3.5,0.5\n2,1,0.5,3.5\n2,2,3.5,3.5\n")
    assert len(load_positions(path)) == 4


@pytest.mark.parametrize("links", [2, 2500])
@pytest.mark.parametrize("floor", ["-101.5", "-101"])
def test_rows_of_another_kind_do_not_become_nodes(links, floor):
    rows = [f"gain,{at},{at + 1},-70\n" for at in range(links)]
    path = saved("".join(["kind,src,dst,rssi\n", *rows, f"noise,0,{floor},4\n"]))
    assert f"line {links + 2}, column 3: '{floor}' is not the id" in refusal(load_links, path)


@pytest.mark.parametrize("gap", ["NaN", "n/a", "#DIV/0!"])
def test_a_missing_id_is_no_node(gap):
    path = saved(f"src,dst,rssi\n1,2,-60\n2,{gap},-70\n")
    assert f"line 3, column 2: '{gap}' is no id" in refusal(load_links, path)


def test_ids_in_other_spellings():
    assert labelled_links(saved("src,dst\nNA,EU\n"))[1] == ["EU", "NA"]
    assert labelled_links(saved("src,dst\n1E+00,1.2E+01\n"))[1] == [1, 12]
