"""Links, positions in degrees, and noise in decibels."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from test_files_binary import refusal

import wsncore as wsn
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
    assert "cell is empty" in refusal(load_links, saved(header + "a,b,\nb,c,0.5\nc,d,2\n"))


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
