"""Saved gains come back exactly, here and in other programs."""

import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from wsnlab.files import check_gains_path, load_gains, save_gains

GAINS = np.array([1 / 3 - 2e-300j, -np.pi, 0, 1j])
DETAILS = {"variance": 0.1 + 0.2, "method": "1e3", "file": "Büro,\n2", "seed": 7, "proved": True}
every_format = pytest.mark.parametrize("suffix", [".mat", ".npz", ".csv", ".json", ".MAT"])

# Files as version 1 wrote them. Every later release must open them, so never edit these.
VERSION_1 = {
    ".csv": (
        '% format_version: 1\n% variance: 0.25\n% method: "auto"\n% gain_count: 2\n'
        "% real,imag\n0.6,-0.8\n1.0,0.0\n"
    ),
    ".json": (
        '{"format_version": 1, "variance": 0.25, "method": "auto", '
        '"gains": [[0.6, -0.8], [1.0, 0.0]]}\n'
    ),
}


@every_format
@pytest.mark.parametrize("gains", [GAINS, GAINS[:1], np.array([1j, 1 + 0j]), np.zeros(3, complex)])
def test_round_trip(tmp_path, suffix, gains):
    path = tmp_path / f"gains{suffix}"
    save_gains(path, gains, DETAILS | {"gap": np.float32("inf"), "entropy": 2**100})
    np.testing.assert_array_equal(load_gains(path), gains, strict=True)
    assert list(tmp_path.iterdir()) == [path]


def test_other_programs_read_the_gains_and_details(tmp_path):
    for suffix in (".mat", ".npz", ".csv", ".json"):
        save_gains(tmp_path / f"g{suffix}", GAINS, DETAILS)
    expected = DETAILS | {"format_version": 1}
    pairs = [[gain.real, gain.imag] for gain in GAINS]

    mat = loadmat(tmp_path / "g.mat")
    np.testing.assert_array_equal(mat["gains"], GAINS[:, None], strict=True)
    assert {name: mat[name].item() for name in expected} == expected
    with np.load(tmp_path / "g.npz", allow_pickle=False) as npz:
        np.testing.assert_array_equal(npz["gains"], GAINS, strict=True)
        assert {name: npz[name].item() for name in expected} == expected
    assert json.loads((tmp_path / "g.json").read_bytes()) == expected | {"gains": pairs}
    table = np.loadtxt(tmp_path / "g.csv", delimiter=",", comments="%", encoding="utf-8")
    assert table.tolist() == pairs


def test_json_has_null_for_a_detail_that_is_not_finite(tmp_path):
    save_gains(tmp_path / "g.json", GAINS, {"variance": float("inf")})
    assert json.loads((tmp_path / "g.json").read_bytes())["variance"] is None


@pytest.mark.parametrize("suffix", VERSION_1)
def test_version_1_is_read_and_written(tmp_path, suffix):
    path = tmp_path / f"gains{suffix}"
    path.write_text(VERSION_1[suffix], "utf-8")
    assert load_gains(path).tolist() == [0.6 - 0.8j, 1]
    save_gains(path, [0.6 - 0.8j, 1], {"variance": 0.25, "method": "auto"})
    assert path.read_text("utf-8") == VERSION_1[suffix]


def test_a_newer_version_is_refused(tmp_path):
    for suffix, text in VERSION_1.items():
        (tmp_path / f"g{suffix}").write_text(text.replace(": 1", ": 3", 1), "utf-8")
    savemat(tmp_path / "g.mat", {"format_version": 3})
    np.savez(tmp_path / "g.npz", format_version=3)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"version 3 is newer .* upgrade wsncore"):
            load_gains(path)


@pytest.mark.parametrize("suffix", VERSION_1)
def test_text_cut_off_anywhere_is_refused(tmp_path, suffix):
    path = tmp_path / f"gains{suffix}"
    for length in range(len(VERSION_1[suffix]) - 1):
        path.write_text(VERSION_1[suffix][:length], "utf-8")
        with pytest.raises(ValueError, match=r"\A[^\n]+\Z"):
            load_gains(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("g.txt", ".mat, .npz, .csv or .json"), ("absent/g.mat", "no folder"), ("", "is a folder")],
)
def test_a_bad_path_is_refused_up_front(tmp_path, name, message):
    with pytest.raises(ValueError, match=message):
        check_gains_path(tmp_path / name)


@pytest.mark.parametrize(
    ("gains", "details", "message"),
    [
        ([1, np.nan], {}, "NaN at entry 2"),
        ([[1, 2]], {}, "one gain per sensor"),
        (GAINS, {"gains": 1}, "reserved"),
        (GAINS, {"lower bound": 1}, "MATLAB name"),
        (GAINS, {"history": [1, 2]}, "not text, a number or a bool"),
    ],
)
def test_bad_contents_are_not_saved(tmp_path, gains, details, message):
    with pytest.raises(ValueError, match=message):
        save_gains(tmp_path / "g.npz", gains, details)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    def fill_the_disk(stream, *_, **__):
        stream.write(b"MATLAB")
        raise OSError(28, "No space left on device")

    path = tmp_path / "g.mat"
    save_gains(path, GAINS, {})
    monkeypatch.setattr("scipy.io.savemat", fill_the_disk)
    with pytest.raises(ValueError, match="No space left"):
        save_gains(path, 2 * GAINS, {})
    np.testing.assert_array_equal(load_gains(path), GAINS)
    assert list(tmp_path.iterdir()) == [path]


VERSION_2 = {
    ".csv": (
        "% format_version: 2\n% draws: 2\n% gain_count: 4\n% variance,real1,imag1,real2,imag2\n"
        "0.25,0.6,-0.8,1.0,0.0\n0.5,0.0,1.0,-1.0,0.0\n"
    ),
    ".json": (
        '{"format_version": 2, "draws": 2, "gains": [[[0.6, -0.8], [1.0, 0.0]], '
        '[[0.0, 1.0], [-1.0, 0.0]]], "variances": [0.25, 0.5]}\n'
    ),
}


@pytest.mark.parametrize("suffix", VERSION_2)
def test_version_2_is_read_and_written(tmp_path, suffix):
    path, gains = tmp_path / f"gains{suffix}", [[0.6 - 0.8j, 1], [1j, -1]]
    path.write_text(VERSION_2[suffix], "utf-8")
    assert load_gains(path).tolist() == gains
    save_gains(path, gains, {"draws": 2}, [0.25, 0.5])
    assert path.read_text("utf-8") == VERSION_2[suffix]
    for end in range(len(VERSION_2[suffix]) - 1):
        path.write_text(VERSION_2[suffix][:end], "utf-8")
        with pytest.raises(ValueError, match="gains"):
            load_gains(path)


@every_format
@pytest.mark.parametrize("shape", [(2, 2), (1, 4), (4, 1)])
def test_round_trip_of_many_draws(tmp_path, suffix, shape):
    path = tmp_path / f"gains{suffix}"
    save_gains(path, GAINS.reshape(shape), DETAILS, np.ones(shape[0]))
    np.testing.assert_array_equal(load_gains(path), GAINS.reshape(shape), strict=True)
