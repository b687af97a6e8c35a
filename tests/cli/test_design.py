import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import wsncore as wsn
from tests.support.reference import (
    all_constraints,
    covariance,
    dense_variance,
    gaussian,
    is_feasible,
)
from wsnlab.cli import main
from wsnlab.files import load_gains

RNG = np.random.default_rng(0)
H, V = gaussian(RNG, 2, 6), covariance(RNG, 6, 0.1)
NOISE = ["--sensor-noise", "0.05", "--receiver-noise", "0.1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", H)
    savemat("run.mat", {"H": np.stack([2 * H.T, H.T], axis=2), "V": V})
    (tmp_path / "ragged.csv").write_text("1.5,2\n3.5\n", "utf-8")


def as_json(capsys, *arguments):
    assert main(["design", *arguments, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    return answer, np.array(answer["gains"]) @ [1, 1j]


FLAGS = ["", "--constraint phase", "--levels 4", "--select 3", "--select 3 --phase-only"]
FLAGS += ["--power-limit 2.5"]


@pytest.mark.parametrize(("flags", "constraint"), list(zip(FLAGS, all_constraints(), strict=True)))
def test_json_holds_feasible_gains_and_their_variance(capsys, flags, constraint):
    answer, gains = as_json(capsys, "h.npy", *NOISE, *flags.split())
    assert is_feasible(constraint, gains)
    expected = dense_variance(H, 0.05 * np.eye(6), 0.1 * np.eye(2), gains)
    assert answer["lower_bound"] <= answer["variance"] == pytest.approx(expected)


def test_a_slice_a_transpose_and_noise_from_a_file(capsys):
    picks = ["--variable", "H", "--index", "1", "--transpose", "--out", "gains.mat"]
    noise = ["--sensor-noise", "run.mat:V", "--receiver-noise", "0.1"]
    answer, gains = as_json(capsys, "run.mat", *picks, *noise)
    assert answer["variance"] == pytest.approx(dense_variance(H, V, 0.1 * np.eye(2), gains))
    assert (loadmat("gains.mat")["gains"][:, 0] == gains).all()


def test_text_states_the_shape_and_the_gain(capsys):
    answer, _ = as_json(capsys, "h.npy", *NOISE)
    main(["design", "h.npy", *NOISE])
    text = capsys.readouterr().out
    gain = dense_variance(H, 0.05 * np.eye(6), 0.1 * np.eye(2), np.ones(6)) / answer["variance"]
    for part in (
        "2 antennas x 6 sensors",
        f"{answer['variance']:.6g}",
        f"{gain:.4g} times",
        "bound",
    ):
        assert part in text


def test_certify_improves_a_stalled_design(capsys):
    stalled, _ = as_json(capsys, "h.npy", *NOISE, "--levels", "4", "--method", "cyclic")
    proof, _ = as_json(capsys, "h.npy", *NOISE, "--levels", "4", "--method", "cyclic", "--certify")
    assert proof["proved"] and proof["improved"]
    assert proof["variance"] <= 1.001 * proof["lower_bound"] < stalled["variance"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.mat"], "missing.mat"),
        (["ragged.csv"], "line 2"),
        (["run.mat"], "--variable"),
        (["run.mat", "--variable", "H"], "--index"),
        (["h.npy", "--select", "7"], "exceeds the 6 sensors"),
        (["h.npy", "--constraint", "selection"], "needs --select"),
        (["h.npy", "--constraint", "phase", "--levels", "4"], "--levels belongs to"),
        (["h.npy", "--method", "sdp"], "fits PhaseOnly"),
        (["h.npy", "--sensor-noise", "-1"], "negative variance"),
        (["h.npy", "--receiver-noise", "run.mat:V"], "read as 2 antennas x 6 sensors"),
        (["h.npy", "--out", "gains.xlsx"], ".mat"),
        (["h.npy", "--sensor-noise", "run.mat:V", "--out", "run.mat"], "would overwrite"),
        (["h.npy", "--unit", "volts"], "use dB"),
        (["h.npy", "--columns", "7"], "no column 7"),
        (["h.npy", "--colour"], "unrecognized"),
        (["h.npy", "--all", "--index", "0"], "not allowed with"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(capsys, arguments, message):
    assert main(["design", *NOISE, *arguments]) == 2
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert message in line and not printed.out


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"wsncore {wsn.__version__}\n"


def test_power_limits_from_a_file(capsys):
    limits = np.arange(6.0)
    np.save("limits.npy", limits)
    answer, gains = as_json(capsys, "h.npy", *NOISE, "--power-limit", "limits.npy")
    assert is_feasible(wsn.PowerLimit(limits), gains)
    at_full_power = dense_variance(H, 0.05 * np.eye(6), 0.1 * np.eye(2), np.sqrt(limits))
    assert answer["no_feedback_variance"] == pytest.approx(at_full_power)


DRAWS = gaussian(RNG, 130, 2, 6)  # more than one block
ALL = ["draws.npy", "--all", "--axes", "sample,antenna,sensor", *NOISE]


@pytest.mark.parametrize("flags", ["", "--constraint phase --method power"])
def test_every_draw_is_designed_for_and_saved(capsys, flags):
    np.save("draws.npy", DRAWS)
    answer, gains = as_json(capsys, *ALL, *flags.split(), "--out", "gains.npz")
    noises = 0.05 * np.eye(6), 0.1 * np.eye(2)
    designed = [dense_variance(h, *noises, a) for h, a in zip(DRAWS, gains, strict=True)]
    plain = [dense_variance(h, *noises, np.ones(6)) for h in DRAWS]
    assert answer["variances"] == pytest.approx(designed)
    assert answer["variance"] == pytest.approx(np.mean(designed))
    assert answer["variance_std"] == pytest.approx(np.std(designed))
    assert answer["gain_over_no_feedback"] == pytest.approx(np.mean(plain) / np.mean(designed))
    assert (load_gains("gains.npz") == gains).all()
    last, _ = as_json(capsys, *ALL[:1], *ALL[2:], *flags.split(), "--index", "129")
    assert last["variance"] == pytest.approx(designed[-1], rel=1e-6)


def test_every_draw_can_be_proved(capsys):
    np.save("draws.npy", DRAWS[:3])
    assert main(["design", *ALL, "--levels", "2", "--certify"]) == 0
    assert "proved in 3 of 3 draws" in capsys.readouterr().out


def test_a_draw_without_signal_is_named(capsys):
    np.save("draws.npy", DRAWS * (np.arange(130) != 117)[:, None, None])
    assert main(["design", *ALL]) == 2
    assert "draw 117" in capsys.readouterr().err


def test_a_doubt_is_one_line_beside_clean_json(capsys):
    np.save("draws.npy", DRAWS[:8])
    assert main(["design", "draws.npy", "--index", "0", *NOISE, "--json"]) == 0
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert line.startswith("wsncore: warning: draws.npy") and "--axes sample," in line
    assert json.loads(printed.out)["antennas"] == 8


@pytest.mark.parametrize("suffix", ["mat", "npz", "csv", "json"])
@pytest.mark.parametrize("bad", [np.nan, 0, 1e200])
def test_skip_bad_keeps_track_of_the_draws(capsys, bad, suffix):
    np.save("draws.npy", np.stack([H, bad * H, 2 * H, bad * H], axis=2))
    assert main(["design", "draws.npy", "--all", *NOISE]) == 2
    assert "--skip-bad" in capsys.readouterr().err
    answer, gains = as_json(capsys, "draws.npy", "--all", "--skip-bad", *NOISE, f"--out=g.{suffix}")
    assert (answer["draws"], answer["skipped"]) == (2, [1, 3])
    alone, _ = as_json(capsys, "draws.npy", "--index", "2", *NOISE)
    assert answer["variances"][1] == pytest.approx(alone["variance"])
    assert (load_gains(f"g.{suffix}") == gains).all()
    if suffix == "mat":
        assert json.loads(loadmat("g.mat")["skipped"].item()) == [1, 3]


def test_skip_bad_needs_all_and_a_good_draw(capsys):
    np.save("draws.npy", np.stack([1e200 * H] * 3, axis=2))
    for flags, message in [([], "add --all"), (["--all"], "every draw was left out")]:
        assert main(["design", "draws.npy", "--skip-bad", *NOISE, *flags]) == 2
        assert message in capsys.readouterr().err


def test_what_was_read_and_skipped_is_said_in_full(capsys, tmp_path):
    (tmp_path / "h.csv").write_text("Run 3\nid,s1,s2,note\n1,0.5,2i,ok\n", "utf-8")
    (tmp_path / "v.csv").write_text("sensor,noise_db\n1,-10\n2,-20\n", "utf-8")
    arguments = ["h.csv", *NOISE, "--sensor-noise", "v.csv", "--power-limit", "v.csv:1"]
    notes = as_json(capsys, *arguments)[0]["notes"]
    assert {
        "read 1 row, on line 3, below the header on line 2",
        "skipped line 1 above the rows, starting 'Run 3'",
        "read 's1, s2', of 4 columns",
        "skipped 'id, note'",
        "--sensor-noise: skipped 'sensor'",
        "--power-limit: skipped 'noise_db'",
    } <= set(notes)
    assert main(["design", *arguments]) == 0
    text = capsys.readouterr().out
    assert all(note in text for note in notes)


def test_an_array_is_accounted_for_too(capsys):
    answer, _ = as_json(capsys, "run.mat", "--variable", "H", "--index", "1", "--transpose", *NOISE)
    assert answer["notes"] == [
        "read variable H (6 x 2 x 2)",
        "skipped V (6 x 6)",
        "read 6 x 2 x 2 numbers as sensor,antenna,sample",
        "read the draw at index 1, of 2",
    ]


@pytest.mark.parametrize("draws", [["--index", "0"], ["--all"]])
def test_columns_and_unit(capsys, tmp_path, draws):
    (tmp_path / "log.csv").write_text("temp;door;roof\n18,5;-20;-6\n", "utf-8")
    assert main(["design", "log.csv", "--columns=roof,door", "--unit=dB", *draws, *NOISE]) == 0
    assert not capsys.readouterr().err
    answer, gains = as_json(capsys, "log.csv", "--columns=roof,door", "--unit=dB", *draws, *NOISE)
    channel = np.array([[10**-0.3, 0.1]])
    expected = dense_variance(channel, 0.05 * np.eye(2), 0.1 * np.eye(1), gains.ravel())
    assert answer["variance"] == pytest.approx(expected)


def test_more_antennas_than_sensors_gets_a_hint(capsys):
    assert main(["design", "h.npy", "--transpose", *NOISE]) == 0
    assert "add or drop --transpose, or give --axes" in capsys.readouterr().out
