"""The unit that the user states, and levels in dB as linear values."""

import numpy as np

from wsnlab.files.guards import FileProblem, caution, flag

LINEAR = "linear"
DECIBELS = "dB"
LOSS = "loss_dB"
SAY_WHICH = f"use {flag('unit', DECIBELS)}, or else --unit {LINEAR}"
_SPELLINGS = {"linear": LINEAR, "db": DECIBELS, "dbm": DECIBELS, "dbw": DECIBELS, "loss_db": LOSS}
_ENOUGH = 10_000  # entries that are enough to tell levels from amplitudes


def parse(unit: str | None) -> str | None:
    """Return `LINEAR`, `DECIBELS` or `LOSS`, or None if no unit was stated."""
    if unit is None:
        return None
    spelling = str(unit).strip().lower()
    if spelling not in _SPELLINGS:
        raise FileProblem(
            f"the unit {unit!r} is not understood; use dB (or dBm, dBW) for levels, loss_dB for "
            "path losses, or linear for numbers that are to be read as they are"
        )
    return _SPELLINGS[spelling]


def is_logarithmic(unit: str | None) -> bool:
    """Whether the stated unit is one of decibels."""
    return unit in (DECIBELS, LOSS)


def to_linear(what: str, levels: np.ndarray, unit: str, power: bool = False) -> np.ndarray:
    """Turn each level L into the amplitude 10^(L/20), or with `power` into 10^(L/10)."""
    if levels.imag.any():
        raise not_levels(what)
    sign = -1 if unit == LOSS else 1
    return 10 ** (sign * levels.real / (10 if power else 20))


def not_levels(what: str) -> FileProblem:
    """Return the error for complex numbers that were said to be in dB."""
    return FileProblem(f"{what} is complex, so it holds no levels in dB; leave out the unit")


def describe(unit: str, power: bool = False) -> str:
    """What a note calls numbers of this unit."""
    if unit == LINEAR:
        return "linear values"
    kind, sign = ("losses", "-") if unit == LOSS else ("levels", "")
    result = f"variance 10^({sign}L/10)" if power else f"amplitude 10^({sign}L/20)"
    return f"{kind} in dB, each L giving the {result}"


def warn_if_levels(values: np.ndarray) -> None:
    """Warn if numbers that were read as they are look like levels in dB."""
    sample = values.flat[:_ENOUGH]
    sample = sample[np.isfinite(sample) & (sample != 0)]
    if sample.size and not sample.imag.any() and np.mean(sample.real < -10) > 0.75:
        caution(f"the numbers were read as they are, but look like levels in dB; {SAY_WHICH}")
