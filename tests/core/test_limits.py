"""Sizes and precision at their limits: what is admitted works, and the rest is refused clearly."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import wsncore as wsn
from tests.support.reference import (
    all_constraints,
    covariance,
    gaussian,
    random_problem,
    variance_of,
)
from wsncore import memory
from wsncore.solvers.methods import METHODS
from wsnlab.cli import main
from wsnlab.experiments import fusion_centre, sweep
from wsnlab.files import guards, load_channel, noise_from, save_gains, text

CAPPED = """
import resource, wsncore as wsn
from wsnlab.experiments import fusion_centre
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
wsn.design(fusion_centre(2000, 0), wsn.Energy(), "qcqp", max_iterations=1)
for method, sensors in [("qcqp", 8192), ("cyclic", 8192), ("search", 4000), ("sdp", 1000)]:
    constraint = wsn.PhaseOnly() if method == "sdp" else wsn.Energy()
    printed_form = {"y_step": "gram-schmidt"} if method == "cyclic" else {}
    try:
        wsn.design(fusion_centre(sensors, 0), constraint, method, **printed_form)
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_under_a_cap_of_2_gb(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves address space
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], capture_output=True, encoding="utf-8", check=True
    )
    assert done.stdout.count("GB is free; use method 'auto'") == 4


def test_too_many_sensors_are_refused_before_any_work(monkeypatch):
    problem = wsn.Problem(np.ones((4, 200_000)), 0.05, 0.1)
    monkeypatch.setattr(memory, "available", lambda: 8e7)  # as 2 GB is to 5,000,000 sensors
    monkeypatch.setattr(wsn.Problem, "whitened", None)
    for work in (wsn.design, wsn.lower_bound, wsn.certify):
        with pytest.raises(ValueError, match="on 200,000 sensors needs about"):
            work(problem, wsn.Energy())
    with pytest.raises(ValueError, match="take fewer sensors"):
        wsn.least_energy(problem, 1)


def test_too_many_draws_are_refused(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 2e9)
    assert main(["reproduce", "-p", "realizations", "1000000000", "--out", str(tmp_path)]) == 2
    assert "realizations = 1,000,000,000 needs about" in capsys.readouterr().err
    with pytest.raises(ValueError, match="lower realizations"):
        sweep(fusion_centre, [4], {"m": print}, 10**9, 0)
    with pytest.raises(ValueError, match="take fewer trials"):
        fusion_centre(4, 0).simulate(np.ones(4), 1, 0, trials=10**9)


@pytest.mark.parametrize("delimiter", " ,")
def test_an_oversized_table_is_refused_before_it_is_split(tmp_path, monkeypatch, delimiter):
    (tmp_path / "h.txt").write_text((delimiter.join("1" * 1000) + "\n") * 1000, "utf-8")
    monkeypatch.setattr(text, "split", None)
    monkeypatch.setattr(memory, "available", lambda: 5e7)
    with pytest.raises(ValueError, match=r"h\.txt: this table needs about 0\.1 GB"):
        load_channel(tmp_path / "h.txt")
    monkeypatch.setattr(guards, "MAX_ENTRIES", 999_999)
    with pytest.raises(ValueError, match="limit of 999,999 entries"):
        load_channel(tmp_path / "h.txt")


@pytest.mark.parametrize("rank", [2, 40])
def test_a_covariance_in_single_precision(rng, rank):
    root = gaussian(rng, 30, rank).astype(np.complex64)
    single = root @ (root.conj().T * np.float32(0.1)) * np.complex64(1 + 1e-7j)
    exact = 0.1 * root.astype(complex) @ root.conj().T
    channel, receiver = gaussian(rng, 3, 30), covariance(rng, 3, 1).astype(np.complex64)
    problem = wsn.Problem(channel, single, receiver)
    assert np.linalg.eigvalsh(problem.sensor_noise)[0] > -1e-12
    expected = variance_of(wsn.Problem(channel, exact, receiver), np.ones(30))
    assert problem.variance(np.ones(30)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("constraint", all_constraints(k=2), ids=repr)
def test_an_all_but_noiseless_receiver(rng, constraint, correlated):
    base = random_problem(rng, 4, 6, correlated)
    quiet, silent = (wsn.Problem(base.channel, base.sensor_noise, each) for each in (1e-10, 1e-18))
    best = wsn.design(silent, constraint).variance
    assert best == pytest.approx(variance_of(quiet, wsn.design(quiet, constraint).gains), rel=1e-2)
    for name, method in METHODS.items():
        if isinstance(constraint, method.constraints) and not (correlated and method.diagonal_only):
            options = {"max_iterations": 3} if name in ("cyclic", "qcqp") else {}
            assert best * 0.99 <= wsn.design(silent, constraint, name, **options).variance < np.inf


def test_a_variable_of_a_file_in_the_home_folder(tmp_path, monkeypatch, capsys):
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    savemat(tmp_path / "n.mat", {"V": [0.1, 0.2], "H": [[1, 2]]})
    assert noise_from("~/n.mat:V").tolist() == [0.1, 0.2]
    flags = "--variable H --sensor-noise ~/n.mat:V --receiver-noise 1 --out ~/n.mat"
    assert main(["design", "~/n.mat", *flags.split()]) == 2
    assert "would overwrite the input" in capsys.readouterr().err


def test_whole_numbers_reach_matlab_as_doubles(tmp_path):
    save_gains(tmp_path / "g.mat", [1j], {"sensors": np.int32(7), "seed": 2**60 + 1})
    stored = loadmat(tmp_path / "g.mat", mat_dtype=False)
    assert stored["sensors"].dtype == stored["format_version"].dtype == float
    assert stored["sensors"] == 7 and stored["seed"] == str(2**60 + 1)
