"""`wsncore reproduce --grid`: a run for each combination of values, and their tables joined."""

from __future__ import annotations

import csv
import hashlib
import io
import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wsnlab.batch import runner, settings
from wsnlab.batch.notebooks import Notebook
from wsnlab.experiments.record import ledger, manifest
from wsnlab.experiments.record.folder import SUMMARY, SUMMARY_FILES, Folder, locked
from wsnlab.experiments.record.parameters import as_json, convert
from wsnlab.experiments.report import csv_cell

_LONGEST_NAME = 80  # of a point's folder, well within what file systems allow


class _Point(NamedTuple):
    """A point that has run: its folder, its values, its manifest, and its notebooks' errors."""

    folder: str
    values: dict[str, Any]
    record: dict[str, Any]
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
    """
    chosen = [notebook for notebook, _ in settings.plan_for(names, profile, overrides or {})]
    axes = {name: _axis(name, values, chosen) for name, values in grid.items()}
    if not axes or axes.keys() & (overrides or {}).keys():
        raise ValueError("grid must name at least one parameter, and none that overrides sets")
    points = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    plans = {
        _folder_name(point): [
            (each, settings.parameters_of(each, profile, {**(overrides or {}), **point}))
            for each in chosen
        ]
        for point in points
    }
    environment = runner.kernel_environment(jobs, scheduler)

    with locked(Path(out).expanduser().resolve()) as top:
        top.require_free(SUMMARY_FILES, SUMMARY)
        for each in chosen:
            top.require_free([*each.figure_files, *top.written_by(each.name)], each.name)
        for name, plan in plans.items():
            runner.require_room(plan, Folder(top.path / name))

        done: list[_Point] = []
        for (name, plan), values in zip(plans.items(), points, strict=True):
            print(f"Point {len(done) + 1} of {len(points)}: {name}", flush=True)
            path = top.path / name
            errors = runner.run_plan(plan, profile, path, environment, fresh, lasting=True)
            done.append(_Point(name, values, manifest.load(path), errors))
            with top.changing():  # now, so that an interrupted grid is described too
                for notebook, parameters in plan:
                    _enter(top, notebook.name, profile, parameters | axes, done, len(points))
    print(f"Open {Path(out) / 'index.html'}")
    return {f"{at.folder}/{name}": error for at in done for name, error in at.errors.items()}


def _axis(name: str, values: Sequence[Any], among: Sequence[Notebook]) -> list[Any]:
    defaults = {name: settings.default_of(name, among)}
    if isinstance(values, str) or not len(values):
        raise ValueError(f"the grid needs a list of values for {name!r}, not {values!r}")
    converted = [convert(name, value, defaults) for value in values]
    if len(set(map(repr, converted))) < len(converted):
        raise ValueError(f"the grid repeats a value of {name!r}; give each once")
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


def _enter(
    top: Folder, name: str, profile: str, parameters: dict[str, Any], done: list[_Point], size: int
) -> None:
    """Join one notebook's tables over the points so far, and make that its run in `top`."""
    runs = {at.folder: at.record["notebooks"][name] for at in done if name not in at.errors}
    if not runs and name in top.record["notebooks"]:
        return  # as for a single run, a failure replaces nothing
    captions = {key: text for run in runs.values() for key, text in run["figures"].items()}
    figures = {at.folder: list(runs.get(at.folder, {}).get("figures", {})) for at in done}
    tables = {}
    for figure in captions:
        parts = [
            (as_json(at.values), _read(top.path / at.folder / f"{figure}.csv"))
            for at in done
            if figure in figures[at.folder]
        ]
        tables[f"{figure}.csv"] = _joined(parts).encode()

    seconds = sum(run["seconds"] for run in runs.values())
    entry = manifest.describe_run(profile, parameters, seconds, top.write(tables, name), [])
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
    grid = {"varied": list(done[0].values), "size": size, "tables": captions, "points": points}
    top.enter(name, entry | {"grid": grid})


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
