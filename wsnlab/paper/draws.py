"""The stored draws: each method's variance on each draw of the full-size run.

A file is a saved `Sweep` that also holds its settings, and a fingerprint of every draw.
docs/comparing.md describes it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

import wsncore
from wsncore.validation import Array
from wsnlab.experiments import Sweep
from wsnlab.experiments.montecarlo import archive
from wsnlab.experiments.montecarlo.sweeps import case_of
from wsnlab.paper.settings import Settings

FOLDER = Path(__file__).with_name("stored")
DRAWS_VERSION = 1
_ROUNDING = 1e-8  # how far a fingerprint may differ between two processors


class Unusable(Exception):
    """The stored draws do not answer the question. The message says why."""


def file_name(name: str) -> str:
    """Return the name of the file that holds an experiment's draws."""
    return f"{name}_draws.npz"


def write(path: str | os.PathLike[str], results: Sweep, settings: Settings) -> None:
    """Store the variances. Runtimes are left out, since they hold on no other machine."""
    header = {
        "draws_version": DRAWS_VERSION,
        "settings": _fixed(settings),
        "made_with": {"wsncore": wsncore.__version__, "numpy": np.__version__},
    }
    untimed = replace(results, seconds={}, timed_draws=None)
    archive.write(path, untimed, header, {"fingerprints": fingerprints(settings)})


def read(name: str, settings: Settings, methods: Sequence[str]) -> Sweep:
    """Return the stored results at these settings, or raise `Unusable`.

    A draw depends only on the seed, its number and its point. So the file also serves for fewer
    draws, and for some of its points.
    """
    try:
        fields, header, arrays = archive.read(FOLDER / file_name(name))
    except (OSError, ValueError) as error:
        raise Unusable(f"the stored draws cannot be read ({error})") from None
    stored = Sweep(**fields)
    if header.get("draws_version") != DRAWS_VERSION or not set(methods) <= set(stored.values):
        raise Unusable("the stored draws belong to another version of this experiment")

    points = stored.points.tolist()
    changed = [key for key, now in _fixed(settings).items() if header["settings"].get(key) != now]
    if not set(settings.points) <= set(points):
        changed.append(settings.swept)
    if settings.realizations > stored.realizations:
        changed.append("realizations")
    if changed:
        raise Unusable(f"the stored draws have other settings ({', '.join(changed)})")

    part = np.ix_([points.index(point) for point in settings.points], range(settings.realizations))
    if not np.allclose(fingerprints(settings), arrays["fingerprints"][part], _ROUNDING, atol=0):
        raise Unusable(
            f"the draws of NumPy {np.__version__} here are not the stored ones, "
            f"which were made with NumPy {header['made_with']['numpy']}"
        )
    return replace(
        stored,
        points=np.array(settings.points),
        values={method: stored.values[method][part] for method in methods},
        converged={method: stored.converged[method][part] for method in methods},
    )


def fingerprints(settings: Settings) -> Array:
    """Return one number for each point and draw, which depends on all of that draw.

    It is the variance at fixed gains. A hash would not do, as it changes with the last bit.
    """
    found = np.empty((len(settings.points), settings.realizations))
    for row, draw in np.ndindex(found.shape):
        problem = case_of(settings.scenario, settings.points[row], draw, settings.seed)
        sensor = np.arange(problem.sensors)
        found[row, draw] = problem.variance((2 + np.cos(sensor)) * np.exp(1j * sensor**2))
    return found


def _fixed(settings: Settings) -> dict[str, Any]:
    """The settings on which a single draw's results depend, as JSON holds them."""
    free = settings.swept, "realizations", "timing_realizations"
    fixed = {name: value for name, value in asdict(settings).items() if name not in free}
    return json.loads(json.dumps(fixed))
