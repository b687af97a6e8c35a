"""Which run made each result. What a notebook's next run leaves in place stays under "earlier"."""

from collections.abc import Mapping, Set

from wsnlab.experiments.record import ledger, manifest
from wsnlab.experiments.record.manifest import Run


def strike(notebooks: Mapping[str, Run], replaced: Set[str]) -> None:
    """Take files off the record of whichever runs list them."""
    for latest in notebooks.values():
        for run in manifest.runs(latest):
            if not replaced.isdisjoint(run["files"]):
                list_only(run, set(run["files"]) - replaced)


def list_only(run: Run, files: Set[str]) -> None:
    """Give the run these files, and the figures whose pictures are among them."""
    run["files"] = sorted(files)
    run["figures"] = {key: text for key, text in run["figures"].items() if f"{key}.png" in files}
    run.pop("reads", None)  # it is no longer whole, so the runner must not reuse it


def succeed(latest: Run | None, run: Run) -> Run:
    """Return a notebook's entry, now that `run` follows `latest`."""
    earlier = []
    for each in manifest.runs(latest):
        each.pop("earlier", None)
        files = set(each["files"]) - set(run["files"])
        if run.get("plain"):  # what its cells write by themselves, they may write again unseen
            figures = [*each["figures"], *each.get("grid", {}).get("tables", {})]
            files = {f for f in files if f.startswith("notebooks/") or f[:-4] in figures}
        list_only(each, files)
        for part in ("claims", "shares"):  # the runner's are complete; a plain run's may not be
            rest = each.get(part, {}).keys() - run[part].keys() if run.get("plain") else ()
            each[part] = {key: each[part][key] for key in sorted(rest) if not _is_retired(key)}
        if each["files"] or each["claims"] or each["shares"]:
            earlier.append(each)
    return run | {"earlier": earlier} if earlier else run


def _is_retired(key: str) -> bool:
    return key not in ledger.claims() or bool(ledger.claims()[key].retired)
