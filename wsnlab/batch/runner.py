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
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from wsncore.validation import as_count
from wsnlab.batch import kernel, pages
from wsnlab.batch.notebooks import Notebook
from wsnlab.batch.settings import PROFILES, Plan, plan_for
from wsnlab.experiments.montecarlo.workers import connect
from wsnlab.experiments.record import context, kept, ledger, manifest, reads, staged
from wsnlab.experiments.record.folder import SUMMARY, SUMMARY_FILES, WORK, Folder, emptied, locked
from wsnlab.experiments.record.parameters import COMPUTED

__all__ = ["PROFILES", "WORK", "reproduce"]


class _Run(NamedTuple):
    notebook: Notebook
    parameters: dict[str, Any]
    work: Path  # its hidden folder, named after its fingerprint
    profile: str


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
        Notebooks, by number, name or path, or by what they make: "fig1" to "fig6", or "eta0".
        By default all.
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
    plan = plan_for(names, profile, overrides or {})
    environment, path = kernel_environment(jobs, scheduler), Path(out).expanduser().resolve()
    failed = run_plan(plan, profile, path, environment, fresh)
    rows = ledger.rows(manifest.load(path)["notebooks"])
    succeeded = {notebook.name for notebook, _ in plan} - failed.keys()
    measured = [row for row in rows if row["notebook"] in succeeded and not row["earlier"]]
    for line in ledger.verdict_lines(measured):
        print(line)
    print(ledger.headline(rows), f"Open {Path(out) / 'index.html'}", sep="\n")
    return failed


def kernel_environment(jobs: int | None, scheduler: str | None) -> dict[str, str]:
    """Check that the run has what it needs, and return the variables that tell its kernels."""
    pages.mathjax()
    environment = {context.SCHEDULER: scheduler} if scheduler else {}
    if jobs is not None:
        environment[context.JOBS] = str(jobs if jobs == -1 else as_count("jobs", jobs))
    if scheduler:
        connect(scheduler).close()
    return environment


def run_plan(
    plan: Plan,
    profile: str,
    path: Path,
    environment: Mapping[str, str],
    fresh: bool,
    lasting: bool = False,
) -> dict[str, str]:
    """Run the notebooks into the folder `path`, and return the errors.

    If `lasting`, as for a grid's point, results are reused even after the run has finished.
    """
    for notebook, _ in plan:
        if notebook.path.parent == path / "notebooks":
            raise ValueError(f"--out {path} would overwrite {notebook.path}; choose another folder")
    with locked(path) as folder:
        started, failed, runs = time.monotonic(), {}, []
        with folder.changing() as record:
            resuming = (lasting or not record["finished"]) and not fresh
            record.update(finished=False, started=manifest.now(), profile=profile)
            for notebook, parameters in plan:
                name, key = notebook.name, manifest.fingerprint(notebook, parameters)
                if not resuming:  # or a kill now would let the next run keep the older results
                    record["notebooks"].get(name, {}).pop("reads", None)
                if fresh:
                    shutil.rmtree(folder.work / name, ignore_errors=True)
                if _reusable(folder, name, key):
                    record["failed"].pop(name, None)
                    print(f"{name}: kept from the last run", flush=True)
                else:
                    runs.append(_Run(notebook, parameters, folder.work / name / key, profile))

        planned = [notebook.name for notebook, _ in plan]
        with closing(_execute_all(runs, environment)) as executed:
            for run, error, seconds in executed:
                if error:
                    failed[run.notebook.name] = error
                    lines = _publish_failure(run, error, folder)
                else:
                    lines = _publish(run, seconds, folder, planned)
                print(f"{run.notebook.name}:", "\n".join(lines), flush=True)

        with folder.changing() as record:
            record.update(finished=not failed, seconds=round(time.monotonic() - started, 1))
            if not failed and not lasting:  # nothing is left to resume
                for entry in record["notebooks"].values():
                    entry.pop("reads", None)
        with suppress(OSError):  # it stays if it holds checkpoints
            folder.work.rmdir()
    return failed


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
    runs: list[_Run], environment: Mapping[str, str]
) -> Generator[tuple[_Run, str | None, float], None, None]:
    """Execute side by side the notebooks that allow it, and then the others in their order."""
    execute = partial(_execute, environment=environment)
    together = [run for run in runs if run.notebook.side_by_side]
    if len(together) < 2 or environment.get(context.JOBS) == "1" or joblib.cpu_count() == 1:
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
    notebook, parameters, work, _ = run
    if not work.exists() or not reads.unchanged(context.read_lines(work / reads.LOG)):
        emptied(work.parent)
    output_dir = emptied(work / context.FILES)
    (work / context.RECORDS).unlink(missing_ok=True)

    started = time.monotonic()
    literal = [name for name, value in notebook.defaults.items() if value is not COMPUTED]
    where = {"output_dir": str(output_dir)} if "output_dir" in literal else {}
    reported = " ".join(name for name in literal if name != "output_dir")
    variables = {**environment, context.WORK: str(work), context.PARAMETERS: reported}
    error = kernel.execute(notebook.path, work / "executed.ipynb", parameters | where, variables)
    return run, error, time.monotonic() - started


def _publish_failure(run: _Run, error: str, folder: Folder) -> list[str]:
    """Save a failed notebook, and leave its earlier results. Return the lines to print."""
    name = run.notebook.name
    with folder.changing() as record:
        folder.move_in({f"notebooks/{name}.failed.ipynb": run.work / "executed.ipynb"}, name)
        record["failed"][name] = error
    return [f"FAILED in {error}"]


def _publish(run: _Run, seconds: float, folder: Folder, planned: list[str]) -> list[str]:
    """Move a notebook's files into the folder, and enter it. Return the lines to print."""
    name, work = run.notebook.name, run.work
    executed, page = work / "executed.ipynb", work / "executed.html"
    present = [path.stem for path in folder.path.glob("notebooks/*.html")]
    linked = pages.relink(executed, [*planned, *present])
    shared = {f"notebooks/{file}": content for file, content in linked.items()}
    shared[pages.MATHJAX] = pages.mathjax().read_bytes()
    pages.export_notebook(executed, page)
    sources, records = staged.collect(work, folder.path)
    own_pages = {f"notebooks/{name}.ipynb": executed, f"notebooks/{name}.html": page}
    read = context.read_lines(work / reads.LOG)

    with folder.changing():
        for taken in sources.keys() & {manifest.FILE, *SUMMARY_FILES, *shared, *own_pages}:
            kept.keep(sources.pop(taken), folder.path, taken)
        folder.write(shared, SUMMARY)
        files = folder.move_in(sources | own_pages, name)
        entry = manifest.describe_run(run.profile, run.parameters, seconds, files, records)
        folder.enter(name, entry | {"fingerprint": work.name, "reads": read})
    shutil.rmtree(work.parent)
    return [
        f"done in {seconds:.0f} s",
        *(f"  solver failed: {failure}" for failure in entry["solver_failures"]),
        *(f"  warning: {doubt}" for doubt in entry["file_warnings"]),
    ]
