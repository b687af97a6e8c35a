"""`wsncore reproduce --grid`: a run for each combination of values, and their tables joined."""

from __future__ import annotations

import csv
import hashlib
import io
import itertools
import math
import re
from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, NamedTuple

from wsnlab.batch import common_axes, runner, settings
from wsnlab.batch.notebooks import Notebook
from wsnlab.experiments.record import ledger, manifest
from wsnlab.experiments.record.folder import Folder, locked
from wsnlab.experiments.record.parameters import as_json, convert
from wsnlab.experiments.report import csv_cell

_LONGEST_NAME = 80  # of a point's folder, well within what file systems allow
MOST_POINTS = 100_000  # each starts a kernel, so these take days even if they compute nothing


class _Point(NamedTuple):
    """A point that has run: its folder and values, and by notebook its runs and its errors."""

    folder: str
    values: dict[str, Any]
    runs: dict[str, manifest.Run]
    errors: dict[str, str]


def reproduce_grid(
    names: Sequence[str],
    grid: Mapping[str, Sequence[Any]],
    profile: str = "quick",
    overrides: Mapping[str, Any] | None = None,
    out: Path | str = "results",
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> dict[str, str]:
    """Run notebooks once for each combination of parameter values, and join their tables.

    Each point has a subfolder of `out`, and is run again only if it failed or something that it
    depends on has changed. `out` gets each figure's CSV for all points, and an index.

    Parameters
    ----------
    names : sequence of str
        Notebooks, by number, name or path. If empty, all.
    grid : mapping of str to sequence
        The values of each varied parameter, such as `{"seed": [0, 1]}`.
    profile, overrides, out, jobs, scheduler
        As for `reproduce`.
    fresh : bool
        Whether to run every point again.

    Returns
    -------
    dict of str to str
        The error of each notebook that failed, by its point's folder and its name.

    Raises
    ------
    ValueError
        If a parameter or a value is refused, or if the grid has more than 100,000 points.
    """
    fixed = dict(overrides or {})
    chosen = [notebook for notebook, _ in settings.plan_for(names, profile, fixed)]
    if not grid or grid.keys() & fixed.keys():
        raise ValueError("grid must name at least one parameter, and none that overrides sets")
    size = _count_points(grid)
    axes = {name: _axis(name, values, chosen) for name, values in grid.items()}
    environment = runner.kernel_environment(jobs, scheduler)

    done: list[_Point] = []
    with locked(Path(out).expanduser().resolve()) as top:
        try:
            for number, combination in enumerate(itertools.product(*axes.values()), 1):
                values = dict(zip(axes, combination, strict=True))
                path = top.path / _folder_name(values)
                print(f"Point {number} of {size}: {path.name}", flush=True)
                plan = [(n, settings.parameters_of(n, profile, fixed | values)) for n in chosen]
                with locked(path) as folder, folder.changing() as record:
                    record["point"] = as_json(values)  # so that its pages name it, and lead back
                errors = runner.run_plan(plan, profile, path, environment, fresh, lasting=True)
                done.append(_Point(path.name, values, manifest.load(path)["notebooks"], errors))
                # A killed grid is described too. Joining at 1, 2, 4, 8, ... keeps the cost linear.
                if number.bit_count() == 1 and number < size:
                    _describe(top, chosen, profile, axes, done)
        finally:
            if done:
                _describe(top, chosen, profile, axes, done)
    print(f"Open {Path(out) / 'index.html'}")
    return {f"{at.folder}/{name}": error for at in done for name, error in at.errors.items()}


def _count_points(grid: Mapping[str, Sequence[Any]]) -> int:
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Sized) or not len(values):
            raise ValueError(f"the grid needs a list of values for {name!r}, not {values!r}")
    size = math.prod(map(len, grid.values()))
    if size > MOST_POINTS:
        sides = " x ".join(f"{len(values):,} of {name}" for name, values in grid.items())
        raise ValueError(
            f"the grid has {size:,} points ({sides}), and its limit is {MOST_POINTS:,}; "
            "vary fewer values, or loop over them inside the notebook"
        )
    return size


def _axis(name: str, values: Sequence[Any], among: Sequence[Notebook]) -> list[Any]:
    """Convert a parameter's values, and refuse any that one of the notebooks would refuse."""
    defaults = {name: settings.default_of(name, among)}
    converted = [convert(name, value, defaults) for value in values]
    if len(set(map(repr, converted))) < len(converted):
        raise ValueError(f"the grid repeats a value of {name!r}; give each once")
    for notebook, value in itertools.product(among, converted):
        settings.parameters_of(notebook, "quick", {name: value})
    return converted


def _folder_name(point: Mapping[str, Any]) -> str:
    """As in receiver_noise=0.1,seed=0. A hash keeps values apart that a file name cannot hold."""
    exact = ",".join(f"{name}={value}" for name, value in point.items())
    safe = ",".join(
        f"{name}={re.sub(r'[^A-Za-z0-9.+-]+', '_', str(value)).strip('_.')}"
        for name, value in point.items()
    )
    texts = [value for value in point.values() if isinstance(value, str)]
    # Some file systems do not tell capitals from small letters.
    if safe == exact[:_LONGEST_NAME] and all(text == text.lower() for text in texts):
        return safe
    return f"{safe[:_LONGEST_NAME]}-{hashlib.sha256(ascii(point).encode()).hexdigest()[:8]}"


def _describe(
    top: Folder, chosen: list[Notebook], profile: str, axes: dict[str, Any], done: list[_Point]
) -> None:
    with top.changing():
        for notebook in chosen:
            _enter(top, notebook.name, profile, axes, done)


def _enter(top: Folder, name: str, profile: str, axes: dict[str, Any], done: list[_Point]) -> None:
    """Join one notebook's tables over the points so far, and make that its run in `top`."""
    runs = {at.folder: at.runs[name] for at in done if name not in at.errors}
    if not runs and name in top.record["notebooks"]:
        return  # as for a single run, a failure replaces nothing
    captions = {key: text for run in runs.values() for key, text in run["figures"].items()}
    # The points overwrite each other's figure if it lies outside their folders.
    captions = {key: text for key, text in captions.items() if not key.startswith("../")}
    figures = {at.folder: list(runs.get(at.folder, {}).get("figures", {})) for at in done}
    files = {}
    redrawn = []
    for figure in captions:
        having = [at for at in done if figure in figures[at.folder]]
        tables = {at.folder: _read(top.path / at.folder / f"{figure}.csv") for at in having}
        parts = [(as_json(at.values), tables[at.folder]) for at in having]
        files[f"{figure}.csv"] = _joined(parts).encode()
        pictures = common_axes.redraw(tables)
        files |= {f"common_axes/{at}/{figure}.png": png for at, png in pictures.items()}
        if pictures:
            redrawn.append(figure)

    seconds = sum(run["seconds"] for run in runs.values())
    parameters = _common([run["parameters"] for run in runs.values()]) | axes
    entry = manifest.describe_run(profile, parameters, seconds, top.write(files, name), [])
    entry["solver_failures"] = [
        f"at {folder}, {failure}"
        for folder, run in runs.items()
        for failure in run["solver_failures"]
    ]
    points = [
        {
            "folder": at.folder,
            "at": as_json(at.values),
            "error": at.errors.get(name),
            "figures": figures[at.folder],
            "verdicts": _verdicts(runs.get(at.folder, {}).get("claims", {})),
        }
        for at in done
    ]
    size = math.prod(map(len, axes.values()))
    grid = {"varied": list(axes), "size": size, "tables": captions, "points": points}
    grid["common_axes"] = redrawn
    top.enter(name, entry | {"grid": grid})


def _common(parameters: list[dict[str, Any]]) -> dict[str, Any]:
    """The parameters that have the same value at every point."""
    first = parameters[0] if parameters else {}
    return {k: value for k, value in first.items() if all(p.get(k) == value for p in parameters)}


def _verdicts(measurements: dict[str, Any]) -> dict[str, dict[str, str]]:
    judged = ((key, ledger.claims()[key], entry) for key, entry in measurements.items())
    return {
        key: {"verdict": claim.verdict(**entry), "summary": claim.describe(**entry)}
        for key, claim, entry in judged
    }


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _joined(parts: list[tuple[dict[str, Any], list[dict[str, str]]]]) -> str:
    """Stack the points' tables, and add a column for each varied parameter."""
    columns = list(dict.fromkeys(key for _, rows in parts for row in rows for key in row))
    added = {}
    for name in parts[0][0]:
        # A table may have a column of this name already, with the same values or with others.
        agrees = all(
            row.get(name) == str(csv_cell(values[name])) for values, rows in parts for row in rows
        )
        added[name] = name if name not in columns or agrees else f"grid_{name}"
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys([*columns, *added.values()])), lineterminator="\n"
    )
    writer.writeheader()
    for values, rows in parts:
        where = {added[name]: csv_cell(value) for name, value in values.items()}
        writer.writerows(row | where for row in rows)
    return text.getvalue()
