"""A folder of results. One run has it at a time, and replaces only what a run wrote there."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from wsnlab.batch import manifest, pages
from wsnlab.experiments import ledger
from wsnlab.experiments.reads import digest

WORK = ".wsncore"
LOCK = ".wsncore.lock"  # stays empty; the system releases the lock when its process ends
SUMMARY = ""  # stands in for a notebook's name as the writer of the index and the ledger
SUMMARY_FILES = ("index.html", "claims.json", "claims.md", pages.MATHJAX)


class Folder:
    """A folder of results, which knows who wrote each of its files.

    `record` is the manifest. Its table "written" has each file's writer and digests.
    """

    def __init__(self, path: Path):
        self.path, self.work = path, path / WORK
        self.record = manifest.load(path)
        if "written" not in self.record:
            self.record["written"] = _listed(self.record) if (path / manifest.FILE).exists() else {}

    def save(self) -> None:
        """Write the manifest, with its notebooks in order."""
        self.record["notebooks"] = dict(sorted(self.record["notebooks"].items()))
        manifest.save(self.path, self.record)

    def writer(self, name: str) -> str | None:
        """Who wrote the file as it is now: a notebook's name, or None if no run did."""
        entry = self.record["written"].get(name)
        if not entry or not (self.path / name).is_file():
            return None
        same = entry["digests"] is None or digest(self.path / name) in entry["digests"]
        return entry["by"] if same else None

    def require_free(self, names: Iterable[str], writer: str) -> None:
        """Refuse if any of these files exists and is not as `writer` left it."""
        for name in names:
            target = self.path / name
            if (target.exists() or target.is_symlink()) and self.writer(name) != writer:
                other = self.writer(name)
                fault = "was changed since a run wrote it" if name in self.record["written"] else ""
                fault = f"belongs to {other}" if other else fault or "was not written by a run"
                raise ValueError(f"{target} {fault}; move it, or choose another --out")

    def publish(self, staged: Path, writer: str) -> list[str]:
        """Move every file under `staged` into the folder, or none. Return their names."""
        names = files_under(staged)
        self.require_free(names, writer)
        written, new = self.record["written"], {name: digest(staged / name) for name in names}
        # Record the old and the new digest, so that a run killed midway still owns every file.
        for name in names:
            written[name] = {"by": writer, "digests": [new[name], digest(self.path / name)]}
        self.save()
        for name in names:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / name).replace(self.path / name)
            written[name]["digests"] = [new[name]]
        return names

    def remove(self, name: str, writer: str) -> None:
        """Delete the file, but only if it is as `writer` left it."""
        if self.writer(name) == writer:
            (self.path / name).unlink()
            del self.record["written"][name]

    def summarize(self) -> str:
        """Write the manifest, the ledger and the index. Return the ledger's tally."""
        staged = emptied(self.work / ".summary")
        table = ledger.rows(self.record["notebooks"])
        ledger.write(staged, table)
        pages.write_index(staged, self.record, table)
        (staged / pages.MATHJAX).parent.mkdir()
        shutil.copyfile(pages.mathjax(), staged / pages.MATHJAX)
        self.publish(staged, SUMMARY)
        self.save()
        shutil.rmtree(staged)
        if not any(self.work.iterdir()):
            self.work.rmdir()
        return ledger.tally(table)


@contextmanager
def locked(path: Path) -> Iterator[Folder]:
    """Yield the folder, created if need be, and keep other runs out of it meanwhile."""
    manifest.load(path)  # refuse another program's manifest.json before writing anything
    path.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(path / LOCK).acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"another run is writing to {path}; wait for it, or choose another --out"
        ) from None
    with lock:
        yield Folder(path)


def files_under(folder: Path) -> list[str]:
    """List the files below a folder, as sorted relative paths."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def emptied(folder: Path) -> Path:
    """Create the folder, deleting whatever it held, and return it."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def _listed(record: dict[str, Any]) -> dict[str, Any]:
    """Build the table "written" for a first-edition manifest, which has no digests."""
    writers = dict.fromkeys(SUMMARY_FILES, SUMMARY)
    writers |= {f"notebooks/{name}.failed.ipynb": name for name in record["failed"]}
    for name, run in record["notebooks"].items():
        writers |= dict.fromkeys(run["files"], name)
    return {file: {"by": writer, "digests": None} for file, writer in writers.items()}
