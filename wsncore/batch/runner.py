"""`wsncore reproduce`: run notebooks in batch, so that a kill or a failure loses nothing.

A notebook works in a hidden folder named after its fingerprint, where its sweeps keep their
checkpoints. Its files reach the output folder only once it has succeeded.
"""

import shutil
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from wsncore.batch import kernel, manifest, notebooks, pages
from wsncore.batch.notebooks import Notebook
from wsncore.experiments import context, ledger
from wsncore.experiments.montecarlo import connect
from wsncore.experiments.parameters import convert
from wsncore.validation import as_count, did_you_mean

PROFILES = ("quick", "paper")
WORK = ".wsncore"


def reproduce(
    names: Sequence[str] = (),
    profile: str = "quick",
    overrides: Mapping[str, Any] | None = None,
    out: Path | str = "results",
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, str]:
    """Run the named notebooks, or all, into `out`. Return the error of each that failed."""
    plan = _plan(names, profile, overrides or {})
    environment = {context.SCHEDULER: scheduler} if scheduler else {}
    if jobs is not None:
        environment[context.JOBS] = str(jobs if jobs == -1 else as_count("jobs", jobs))
    if scheduler:
        connect(scheduler).close()
    folder = Path(out).resolve()
    record = manifest.load(folder)
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    for notebook, _ in plan:
        if notebook.path.parent == folder / "notebooks":
            raise ValueError(f"--out {out} would overwrite {notebook.path}; choose another folder")

    resuming, started, failed = not record["finished"], time.monotonic(), {}
    record.update(finished=False, started=manifest.now(), profile=profile)
    manifest.save(folder, record)
    for notebook, parameters in plan:
        name, key = notebook.name, manifest.fingerprint(notebook, parameters)
        earlier = record["notebooks"].get(name, {})
        record["failed"].pop(name, None)
        if resuming and earlier.get("fingerprint") == key and _intact(folder, earlier):
            print(f"{name}: kept from the unfinished run", flush=True)
            continue
        outcome = _run(notebook, parameters, key, folder, environment)
        if isinstance(outcome, str):
            record["failed"][name] = failed[name] = outcome
            print(f"{name}: FAILED in {outcome}", flush=True)
        else:
            record["notebooks"][name] = {"profile": profile, **outcome}
            print(f"{name}: done in {outcome['seconds']:.0f} s", flush=True)
            for failure in outcome["solver_failures"]:
                print(f"  solver failed: {failure}", flush=True)
        _summarize(folder, record)

    record.update(finished=not failed, seconds=round(time.monotonic() - started, 1))
    print(_summarize(folder, record), f"Open {Path(out) / 'index.html'}", sep="\n")
    if (folder / WORK).exists() and not any((folder / WORK).iterdir()):
        (folder / WORK).rmdir()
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


def _intact(folder: Path, entry: Mapping[str, Any]) -> bool:
    return all((folder / name).is_file() for name in entry["files"])


def _run(
    notebook: Notebook,
    parameters: dict[str, Any],
    key: str,
    folder: Path,
    environment: Mapping[str, str],
) -> dict[str, Any] | str:
    """Execute and publish one notebook. Return its entry for the manifest, or its error."""
    home = folder / WORK / notebook.name
    work, staged = home / key, home / key / "files"
    for stale in [staged, *(path for path in home.glob("*") if path != work)]:
        shutil.rmtree(stale, ignore_errors=True)
    (staged / "notebooks").mkdir(parents=True)
    (work / context.RECORDS).unlink(missing_ok=True)

    started, executed = time.monotonic(), work / "executed.ipynb"
    where = {"output_dir": str(staged)} if "output_dir" in notebook.defaults else {}
    variables = {**environment, context.WORK: str(work)}
    error = kernel.execute(notebook.path, executed, parameters | where, variables)
    wreck = folder / "notebooks" / f"{notebook.name}.failed.ipynb"
    if error:
        executed.replace(wreck)
        return error

    pages.export_notebook(executed, staged / "notebooks" / f"{notebook.name}.html")
    executed.replace(staged / "notebooks" / f"{notebook.name}.ipynb")
    files = sorted(path.relative_to(staged) for path in staged.rglob("*") if path.is_file())
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staged / name).replace(folder / name)
    records = context.read_lines(work / context.RECORDS)
    wreck.unlink(missing_ok=True)
    shutil.rmtree(home)

    def of_kind(kind: str) -> dict[str, Any]:
        return {each["key"]: each["entry"] for each in records if each["kind"] == kind}

    return {
        "fingerprint": key,
        "parameters": parameters,
        "seed": parameters.get("seed"),
        "versions": manifest.versions(),
        "machine": manifest.machine(),
        "completed": manifest.now(),
        "seconds": round(time.monotonic() - started, 1),
        "files": [name.as_posix() for name in files],
        **{kind: of_kind(kind) for kind in ("figures", "claims", "shares")},
        "solver_failures": list(of_kind("solver_failures")),
    }


def _summarize(folder: Path, record: dict[str, Any]) -> str:
    record["notebooks"] = dict(sorted(record["notebooks"].items()))
    manifest.save(folder, record)
    table = ledger.rows(record["notebooks"])
    ledger.write(folder, table)
    pages.write_index(folder, record, table)
    return ledger.tally(table)
