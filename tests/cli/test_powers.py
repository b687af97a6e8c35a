"""Budgets, units of power and real losses, against formulas for one link."""

import json

import numpy as np
import pytest

from wsnlab.cli import main
from wsnlab.files import noise_from


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", [[1e-4]])
    np.save("two.npy", [[1e-4, 2e-4j]])
    np.save("weights.npy", [1.0, 3.0, 9.0])
    np.save("nodes.npy", [[0.0, 0], [50, 0], [900, 0]])


def answer(capsys, line):
    assert main([*line.split(), "--sensor-noise", "0.05", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    return found | {"powers": np.sum(np.square(found["gains"]), axis=-1)}


@pytest.mark.parametrize("flag", ["--power-limit", "--total-power"])
@pytest.mark.parametrize("noise", ["-100dBm", "-130dBW", "1e-10mW", "1e-13W"])
@pytest.mark.parametrize("power", ["0dBm", "-30dBW", "1mW", "0,001W"])
def test_equal_powers_give_equal_variances(capsys, flag, noise, power):
    found = answer(capsys, f"design h.npy --receiver-noise {noise} {flag} {power}")
    assert found["variance"] == pytest.approx(0.05 + 1e-10 / 1e-8)
    assert found["no_feedback_variance"] == pytest.approx(found["variance"])


def test_watts_alone_stay_watts_unless_the_channel_is_in_dbm(capsys):
    assert answer(capsys, "design h.npy --receiver-noise -100dBW")["variance"] == pytest.approx(
        0.06
    )
    np.save("rssi.npy", [[-80.0]])
    found = answer(capsys, "design rssi.npy --unit dBm --receiver-noise -130dBW")
    assert found["variance"] == pytest.approx(0.06)


def test_the_footnote_has_one_unit_and_gives_the_channel_none(capsys):
    line = "design h.npy --sensor-noise 0.05 --receiver-noise -100dBm --power-limit -30dBW"
    assert main(line.split()) == 0
    printed = capsys.readouterr().out
    assert "-100dBm as 1e-10 mW and -30dBW as 1 mW" in printed and "|h|" not in printed


def test_a_file_whose_name_looks_like_a_power_is_a_file(tmp_path):
    (tmp_path / "2W").write_text("0.5", "utf-8")
    assert noise_from("2W") == 0.5 and noise_from("3 W") == 3 and noise_from(0.03) == 0.03


def test_a_weighted_budget_is_spent_and_proved(capsys):
    np.save("w.npy", [1.0, 4.0])
    line = "design two.npy --receiver-noise -90dBm --total-power 10dBm --weights w.npy"
    for more in ("--certify", "--method cyclic", "--all"):
        found = answer(capsys, f"{line} {more}")
        assert found["powers"].ravel() @ [1, 4] == pytest.approx(10)
        # Both sensors get 1e-8 of SNR per unit of cost, so each spends half.
        assert found["variance"] == pytest.approx((0.05 + 1e-9 / (10 * 1e-8)) / 2, rel=1e-6)


@pytest.mark.parametrize("loss", ["40dB", "1e4"])
def test_a_network_with_real_losses_and_a_budget(capsys, loss):
    found = answer(
        capsys,
        "network nodes.npy --radius 60 --largest-piece --receiver-noise -90dBm "
        f"--reference-loss {loss} --total-power 2mW --weights weights.npy",
    )
    snr = 1e-4 / 50**2 / 1e-9 * np.array([1, 1 / 3])  # with 1 mW each
    assert found["no_feedback_variance"] == pytest.approx(1 / np.sum(1 / (0.05 + 1 / snr)))
    assert found["powers"] @ [1, 3] == pytest.approx(2)
    splits = np.linspace(1e-6, 2 - 1e-6, 20_001)[:, None] * [1, -1] + [0, 2]
    least = 1 / np.sum(1 / (0.05 + 1 / (snr * splits)), axis=1).max()
    assert found["variance"] == pytest.approx(least)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("design h.npy --total-power 1 --constraint phase", "belongs to --constraint energy"),
        ("design h.npy --total-power weights.npy", "--total-power is one number"),
        ("design h.npy --total-power -3", "--total-power must be a positive number"),
        ("design h.npy --total-power 1MW", "'1MW' is not a number or a file"),
        ("design two.npy --weights weights.npy", "weights has 3 entries"),
        ("network nodes.npy --reference-loss -40dB", "is no loss"),
        ("network nodes.npy --reference-loss 40dBm", "is no loss"),
        ("network nodes.npy --links --reference-loss 40dB", "are for positions"),
    ],
)
def test_a_mistake_is_named(capsys, line, cause):
    assert main([*line.split(), "--sensor-noise", "0.05", "--receiver-noise", "1"]) == 2
    assert cause in capsys.readouterr().err
