"""`wsncore network`, against the model written out by hand."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.io import loadmat

from wsncore import memory
from wsnlab.cli import main
from wsnlab.files import load_gains

NOISE = ["--sensor-noise", "0.05", "--receiver-noise", "-90dBm"]
# A triangle, a node that hears but is not heard, and a pair apart.
LEVELS = {"ab": -80, "ba": -84, "bc": -90, "cb": -88, "ac": -95, "ca": -86, "cd": -70}
LEVELS |= {"ef": -60, "fe": -60}
MENDED = ["trace.csv", "--links", "--drop-one-way", "--largest-piece"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{k},{i},{level + off}\n" for (k, i), level in LEVELS.items() for off in (-2, 2)]
    Path("trace.csv").write_text("src,dst,rssi\n" + "".join(rows), "utf-8")
    Path("nodes.csv").write_text("name,x,y\n$a^$,0,0\n<b>,3,4\n_c,6,4\nfar,26,4\n", "utf-8")


def as_json(capsys, *arguments):
    assert main(["network", *NOISE, *arguments, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    return answer, np.array(answer["gains"]) @ [1, 1j]


def variance(snr, sensor_noise, gains):
    return 1 / np.sum(1 / (sensor_noise + 1 / (snr * np.abs(gains) ** 2)))


def test_a_mended_trace_with_one_noise_per_node(capsys):
    np.save("v.npy", noise := np.linspace(0.1, 0.6, 6))
    flags = "--sensor-noise", "v.npy", "--rule", "best-link", "--out", "g.mat"
    answer, gains = as_json(capsys, *MENDED, *flags)
    assert (answer["labels"], answer["carriers"]) == (["a", "b", "c"], ["b", "a", "a"])
    assert [answer[k] for k in ("nodes", "edges", "dropped_links", "dropped_nodes")] == [3, 3, 1, 3]
    snr = 10 ** ((np.array([-80, -84, -86]) + 90) / 10)
    assert answer["no_feedback_variance"] == pytest.approx(variance(snr, noise[:3], 1))
    assert answer["variance"] == pytest.approx(variance(snr, noise[:3], gains))
    rivals = np.sqrt(3 * np.random.default_rng(0).dirichlet(np.ones(3), 500))
    assert answer["variance"] <= min(variance(snr, noise[:3], each) for each in rivals)
    assert answer["converged"] and answer["rounds"] > 0
    assert (load_gains("g.mat") == gains).all()
    assert json.loads(loadmat("g.mat")["labels"].item()) == ["a", "b", "c"]


def test_positions(capsys):
    quiet = "nodes.csv", "--receiver-noise", "0.01", "--rule", "best-link"
    assert as_json(capsys, *quiet)[0]["radius"] == 20
    answer, _ = as_json(capsys, *quiet, "--radius", "5", "--largest-piece", "--path-loss", "2")
    snr = np.array([5.0, 3, 3]) ** -4 / 0.01
    assert answer["no_feedback_variance"] == pytest.approx(variance(snr, 0.05, 1))


def test_the_text_says_what_was_left_out_and_how_dbm_was_read(capsys):
    answer, _ = as_json(capsys, *MENDED)
    main(["network", *NOISE, *MENDED])
    text = capsys.readouterr().out
    for part in ("3 nodes, 3 edges", "1 one-way link; nodes 'd', 'e', 'f'", "as 1e-09 mW"):
        assert part in text
    assert (
        f"{answer['variance']:.6g} with designed" in text and f"{answer['rounds']} rounds" in text
    )


@pytest.mark.parametrize("arguments", [["nodes.csv", "--picture"], [*MENDED, "--out"]])
def test_a_picture_takes_any_label(arguments):
    assert main(["network", *NOISE, *arguments, "net.png"]) == 0
    assert len(np.unique(imread("net.png"))) > 50


@pytest.mark.parametrize(
    ("arguments", "messages"),
    [
        (MENDED[:2], ["'d' hears node 'c'", "--drop-one-way", "'d', 'e', 'f'", "--largest-piece"]),
        (MENDED[:3], ["without the one-way links", "--largest-piece"]),
        (["trace.csv"], ["--links"]),
        (["nodes.csv", "--radius", "5"], ["node 'far'", "--radius 20 or more"]),
        (["nodes.csv", "--radius", "1", "--largest-piece"], ["no two nodes"]),
        (["nodes.csv", "--radius", "-1"], ["--radius"]),
        ([*MENDED, "--radius", "5"], ["for positions"]),
        (["nodes.csv", "--unit", "dB"], ["--unit", "--links"]),
        (["nodes.csv", "--out", "nodes.csv"], ["would overwrite"]),
        (["nodes.csv", "--picture", "net.doc"], [".png"]),
        (["nodes.csv", "--picture", "absent/net.png"], ["folder is missing"]),
    ],
)
def test_bad_input_gets_one_line_and_status_2(capsys, arguments, messages):
    assert main(["network", *NOISE, *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert all(message in line for message in messages)


def test_a_graph_too_large_for_memory_is_refused_before_it_is_built(capsys, monkeypatch):
    np.save("many.npy", np.random.default_rng(0).random((20_000, 2)))
    monkeypatch.setattr(memory, "available", lambda: 2e9)
    assert main(["network", *NOISE, "many.npy", "--radius", "2"]) == 2
    assert "199,990,000 edges" in capsys.readouterr().err


def test_a_label_never_becomes_a_formula():
    labels = ["a,=cmd|x,", "b;+1", "c, @d,-2"]
    rows = [f'"{label}",{at},{at * at}\n' for at, label in enumerate(labels)]
    Path("nodes.csv").write_text("name,x,y\n" + "".join(rows), "utf-8")
    assert main(["network", *NOISE, "nodes.csv", "--out", "g.csv"]) == 0
    details = dict(re.findall(r"% (\w+): (.*)", Path("g.csv").read_text("utf-8")))
    assert not set("=+-@") & set(details["labels"] + details["carriers"])
    assert json.loads(json.loads(details["labels"])) == labels


def test_columns_and_unit_for_links(capsys):
    rows = [f"5,{i},{k},{-level}\n" for (k, i), level in LEVELS.items()]
    Path("bare.csv").write_text("".join(rows), "utf-8")
    flags = "--columns", "src=3,dst=2,4", "--unit", "loss_dB"
    answer, _ = as_json(capsys, "bare.csv", *MENDED[1:], *flags)
    assert answer["variance"] == pytest.approx(as_json(capsys, *MENDED)[0]["variance"])
    assert "skipped column 1" in answer["notes"]


def test_columns_for_positions(capsys):
    Path("bare.csv").write_text("7,0,99,0\n3,3,99,4\n", "utf-8")
    answer, _ = as_json(capsys, "bare.csv", "--columns", "id=1,2,4")
    assert (answer["radius"], answer["labels"]) == (5, [7, 3])
