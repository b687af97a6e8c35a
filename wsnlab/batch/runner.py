"""`wsncore reproduce`: run notebooks in batch, so that a kill or a failure loses nothing.

A notebook works in a hidden folder named after its fingerprint, where its sweeps keep their
checkpoints. Its files reach the output folder only once it has succeeded. Nothing is reused
once the fingerprint, or a file that the notebook read, has changed.
"""

from __future__ import annotations

import shutil
import time
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from wsncore.validation import as_count, did_you_mean
from wsnlab.batch import kernel, manifest, notebooks, pages
from wsnlab.batch.folder import SUMMARY, SUMMARY_FILES, WORK, Folder, emptied, files_under, locked
from wsnlab.batch.notebooks import Notebook
from wsnlab.experiments import context, reads
from wsnlab.experiments.parameters import as_json, convert
from wsnlab.experiments.workers import connect

__all__ = ["PROFILES", "WORK", "reproduce"]
PROFILES = ("quick", "paper")


class _Run(NamedTuple):
    notebook: Notebook
    parameters: dict[str, Any]
    work: Path  # its hidden folder, named after its fingerprint


def reproduce(
    names: Sequence[str] = (),
    profile: str = "quick",
    overrides: Mapping[str, Any] | None = None,
    out: Path | str = "results",
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> dict[str, str]:
    """Run notebooks in batch, as `wsncore reproduce` does. An unfinished run is resumed.

    Parameters
    ----------
    names : sequence of str
        Notebooks, by number, name or path. By default all.
    profile : {"quick", "paper"}
        The notebooks' own defaults, or the paper's 300 draws.
    overrides : mapping of str to value, optional
        Parameters to set in every chosen notebook that has them.
    out : path
        The folder for the figures, the ledger, the manifest and the executed notebooks.
    jobs : int, optional
        The worker processes of a sweep, by default one per core. With 1, nothing runs in parallel.
    scheduler : str, optional
        The address of a Dask scheduler to run the sweeps on.
    fresh : bool
        Whether to reuse nothing from an unfinished run.

    Returns
    -------
    dict of str to str
        The error of each notebook that failed, by its name.
    """
    plan = _plan(names, profile, overrides or {})
    pages.mathjax()  # if it is missing, say so before the work
    environment = {context.SCHEDULER: scheduler} if scheduler else {}
    if jobs is not None:
        environment[context.JOBS] = str(jobs if jobs == -1 else as_count("jobs", jobs))
    if scheduler:
        connect(scheduler).close()

    with locked(Path(out).expanduser().resolve()) as folder:
        folder.require_free(SUMMARY_FILES, SUMMARY)
        for notebook, _ in plan:
            if notebook.path.parent == folder.path / "notebooks":
                raise ValueError(
                    f"--out {out} would overwrite {notebook.path}; choose another folder"
                )
            folder.require_free(_own_files(notebook), notebook.name)

        record, started, failed = folder.record, time.monotonic(), {}
        resuming = not record["finished"] and not fresh
        record.update(finished=False, started=manifest.now(), profile=profile)
        for notebook, _ in plan:
            if not resuming:  # or a kill now would let the next run keep the older results
                record["notebooks"].get(notebook.name, {}).pop("reads", None)
            if fresh:
                shutil.rmtree(folder.work / notebook.name, ignore_errors=True)
        folder.save()

        runs = []
        for notebook, parameters in plan:
            name, key = notebook.name, manifest.fingerprint(notebook, parameters)
            if resuming and _reusable(folder, name, key):
                record["failed"].pop(name, None)
                print(f"{name}: kept from the unfinished run", flush=True)
            else:
                runs.append(_Run(notebook, parameters, folder.work / name / key))
        with closing(_execute_all(runs, environment, jobs)) as executed:
            for run, error, seconds in executed:
                name, outcome = run.notebook.name, _publish(run, error, seconds, folder)
                record["failed"].pop(name, None)
                if isinstance(outcome, str):
                    record["failed"][name] = failed[name] = outcome
                    lines = [f"FAILED in {outcome}"]
                else:
                    record["notebooks"][name] = {"profile": profile, **outcome}
                    lines = [f"done in {outcome['seconds']:.0f} s"]
                    lines += [
                        f"  solver failed: {failure}" for failure in outcome["solver_failures"]
                    ]
                    lines += [f"  warning: {doubt}" for doubt in outcome["file_warnings"]]
                folder.summarize()
                print(f"{name}:", "\n".join(lines), flush=True)

        record.update(finished=not failed, seconds=round(time.monotonic() - started, 1))
        for entry in [] if failed else record["notebooks"].values():
            entry.pop(
                "reads", None
            )  # nothing is left to resume, and these are this machine's paths
        print(folder.summarize(), f"Open {Path(out) / 'index.html'}", sep="\n")
    return failed


def _plan(
    names: Sequence[str], profile: str, overrides: Mapping[str, Any]
) -> list[tuple[Notebook, dict[str, Any]]]:
    """Each notebook with its full parameters. All that can be refused is refused here."""
    if profile not in PROFILES:
        raise ValueError(f"profile {profile!r} is unknown; {did_you_mean(profile, PROFILES)}")
    paths = dict.fromkeys(map(notebooks.find, names)) or notebooks.bundled()
    chosen = [notebooks.read(path) for path in paths]
    if len({notebook.name for notebook in chosen}) < len(chosen):
        raise ValueError("two notebooks share a name, and so their results; run them apart")
    known = sorted({name for notebook in chosen for name in notebook.defaults} - {"output_dir"})
    for name in overrides:
        if name == "output_dir":
            raise ValueError("parameter 'output_dir' is set by the runner; use --out")
        if name not in known:
            hint = did_you_mean(name, known) if known else "these notebooks take none"
            raise ValueError(f"parameter {name!r} is unknown; {hint}")
    plan = []
    for notebook in chosen:
        given = {**notebook.profiles.get(profile, {})}
        given |= {name: value for name, value in overrides.items() if name in notebook.defaults}
        parameters = notebook.defaults | {
            name: convert(name, value, notebook.defaults) for name, value in given.items()
        }
        parameters.pop("output_dir", None)
        plan.append((notebook, parameters))
    return plan


def _own_files(notebook: Notebook) -> list[str]:
    return [f"notebooks/{notebook.name}.{end}" for end in ("ipynb", "html", "failed.ipynb")]


def _reusable(folder: Folder, name: str, key: str) -> bool:
    earlier = folder.record["notebooks"].get(name, {})
    return (
        earlier.get("fingerprint") == key
        and not earlier["solver_failures"]
        and "reads" in earlier
        and reads.unchanged(earlier["reads"])
        and all(folder.writer(file) == name for file in earlier["files"])
    )


def _execute_all(
    runs: list[_Run], environment: Mapping[str, str], jobs: int | None
) -> Generator[tuple[_Run, str | None, float], None, None]:
    """Execute side by side the notebooks that allow it, and then the others in their order."""
    execute = partial(_execute, environment=environment)
    together = [run for run in runs if run.notebook.side_by_side]
    if len(together) < 2 or jobs == 1 or joblib.cpu_count() == 1:
        together = []
    # Their sweeps have workers too, so more than two at once would only crowd the machine.
    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(execute, run) for run in together]
        try:
            yield from (future.result() for future in as_completed(futures))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while any(future.running() for future in futures):
                kernel.kill_all()
                time.sleep(0.1)
    yield from (execute(run) for run in runs if run not in together)


def _execute(run: _Run, environment: Mapping[str, str]) -> tuple[_Run, str | None, float]:
    """Execute one notebook in its hidden folder. Return it with its error, if any, and seconds."""
    notebook, parameters, work = run
    if not work.exists() or not reads.unchanged(context.read_lines(work / reads.LOG)):
        emptied(work.parent)
    staged = emptied(work / "files")
    (work / context.RECORDS).unlink(missing_ok=True)

    started = time.monotonic()
    where = {"output_dir": str(staged)} if "output_dir" in notebook.defaults else {}
    variables = {**environment, context.WORK: str(work)}
    error = kernel.execute(notebook.path, work / "executed.ipynb", parameters | where, variables)
    return run, error, time.monotonic() - started


def _publish(run: _Run, error: str | None, seconds: float, folder: Folder) -> dict[str, Any] | str:
    """Move a notebook's files into the folder. Return its entry for the manifest, or its error."""
    notebook, parameters, work = run
    staged, executed = work / "files", work / "executed.ipynb"
    copy, page, failed_copy = _own_files(notebook)
    subfolder = "" if error else _make_room(folder, staged, notebook.name)
    ((emptied(staged) if error else staged) / "notebooks").mkdir(exist_ok=True)
    if not error:
        pages.export_notebook(executed, staged / page)
    executed.replace(staged / (failed_copy if error else copy))
    try:
        files = folder.publish(staged, notebook.name)
    except ValueError as refusal:
        return error or f"saving its files: {refusal}"
    if error:
        return error

    folder.remove(failed_copy, notebook.name)
    records, read = (context.read_lines(work / log) for log in (context.RECORDS, reads.LOG))
    shutil.rmtree(work.parent)

    def of_kind(kind: str) -> dict[str, Any]:
        return {each["key"]: each["entry"] for each in records if each["kind"] == kind}

    return {
        "fingerprint": work.name,
        "reads": read,
        "parameters": as_json(parameters),
        "seed": as_json(parameters).get("seed"),
        "versions": manifest.versions(),
        "machine": manifest.machine(),
        "completed": manifest.now(),
        "seconds": round(seconds, 1),
        "files": files,
        "figures": {subfolder + name: caption for name, caption in of_kind("figures").items()},
        "claims": of_kind("claims"),
        "shares": of_kind("shares"),
        "solver_failures": list(of_kind("solver_failures")),
        "file_warnings": list(of_kind("file_warnings")),
    }


def _make_room(folder: Folder, staged: Path, name: str) -> str:
    """If another notebook's files have the same names, put this one's in a subfolder. Return it."""
    others = {folder.writer(file) for file in files_under(staged)} - {None, name}
    if not others:
        return ""
    aside = staged.rename(staged.with_name("aside"))
    aside.rename(emptied(staged) / name)
    owner = min(map(str, others)) or "the index"
    print(f"{name}: its files have the names of {owner}'s, so they go into {name}/", flush=True)
    return f"{name}/"
