"""What a notebook says when a reader's parameters take it away from its text."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


class BadParameter(ValueError):
    """A notebook cannot use this value of one of its parameters."""


def remark(what: str, error: float, tolerance: float) -> None:
    """Print whether something that is no theorem holds in this run, and go on either way.

    Use it for what holds at the default parameters, in a limit, or with high probability. For what
    holds at every legitimate input use `check`, which stops the run.

    Parameters
    ----------
    what : str
        The statement.
    error : float
        How far it is from holding. NaN says that this run could not measure it.
    tolerance : float
        The largest error at which the statement counts as seen.

    Examples
    --------
    >>> from wsnlab.experiments import remark
    >>> remark("the two methods tie", 0.004, tolerance=0.01)
    seen, within 0.01: the two methods tie
    >>> remark("the two methods tie", 0.03, tolerance=0.01)
    NOT SEEN in this run (0.03 exceeds 0.01), and no theorem promises it: the two methods tie
    """
    if error <= tolerance:
        print(f"seen, within {tolerance:g}: {what}")
    elif np.isnan(error):
        print(f"NOT MEASURED in this run: {what}")
    else:
        found = f"{error:.3g} exceeds {tolerance:g}"
        print(f"NOT SEEN in this run ({found}), and no theorem promises it: {what}")


def require(
    name: str,
    value: ArrayLike,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    because: str = "",
) -> None:
    """Refuse, by its name, a value of a parameter that the notebook cannot use.

    Parameters
    ----------
    name : str
        The parameter. If it ends in `_range`, its two values must also be in order.
    value : float or sequence of float
        Its value. Each entry of a list must be within the limits.
    above, at_least, below, at_most : float, optional
        The limits.
    because : str
        Why, if that is not plain. It follows the word "since".

    Raises
    ------
    ValueError
        If the value is outside the limits.

    Examples
    --------
    >>> from wsnlab.experiments import require
    >>> require("selected", 12, at_most=8, because="there are 8 sensors")
    Traceback (most recent call last):
    BadParameter: parameter 'selected' must be at most 8, since there are 8 sensors; it is 12
    """
    values = np.asarray(value)
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        raise BadParameter(f"parameter {name!r} must hold finite real numbers; it is {value!r}")
    limits = [
        ("above", above, np.greater),
        ("at least", at_least, np.greater_equal),
        ("below", below, np.less),
        ("at most", at_most, np.less_equal),
    ]
    subject = f"each entry of parameter {name!r}" if values.ndim else f"parameter {name!r}"
    reason = f", since {because}" if because else ""
    for words, limit, holds in limits:
        if limit is not None and not holds(values, limit).all():
            raise BadParameter(f"{subject} must be {words} {limit:g}{reason}; it is {value!r}")
    if name.endswith("_range") and values.ndim and (len(values) != 2 or values[0] > values[1]):
        raise BadParameter(f"parameter {name!r} must be [lowest, highest]; it is {value!r}")
