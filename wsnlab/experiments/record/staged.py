"""Under the runner, a notebook's files wait in its hidden folder until it has succeeded."""

import os
import uuid
from pathlib import Path
from typing import Any

from wsnlab.atomic import write_files
from wsnlab.experiments.record import context, reads
from wsnlab.experiments.record.folder import files_under, name_in

_RUNNERS_FILES = context.RECORDS, reads.LOG, "executed.*", "sweep-*.jsonl"


def save(work: Path, folder: Path, name: str, caption: str, contents: dict[str, bytes]) -> None:
    """In the kernel: stage a figure for `folder`, which is output_dir or lies within it."""
    staged = work / context.FILES
    picture = folder.resolve() / f"{name}.png"
    inside = Path(os.path.normpath(picture)).is_relative_to(staged)
    key = name_in(staged, picture).removesuffix(".png")
    if os.path.isabs(name) and not inside:
        key = name
    for suffix, content in contents.items():
        if inside:
            write_files(staged, {f"{key}.{suffix}": content})
        else:  # such as ../paper_fig, which only the runner can place
            waiting = uuid.uuid4().hex
            write_files(work, {waiting: content})
            context.record("outside", key=f"{key}.{suffix}", entry=waiting)
    context.record("figures", key=key, entry=caption)


def collect(work: Path, out: Path) -> tuple[dict[str, Path], list[dict[str, Any]]]:
    """In the runner: return the staged files by their names in `out`, and the kernel's records."""
    staged = work / context.FILES
    sources = {name: staged / name for name in files_under(staged)}
    records = context.read_lines(work / context.RECORDS)
    for record in records:
        if record["kind"] == "outside":
            sources[name_in(out, record["key"])] = work / record["entry"]
        elif record["kind"] == "figures":
            record["key"] = name_in(out, f"{record['key']}.png").removesuffix(".png")
    for stray in _written_above(work, known=set(sources.values())):
        sources[name_in(out, os.path.relpath(stray, staged))] = stray
    return sources, records


def _written_above(work: Path, known: set[Path]) -> list[Path]:
    """What a cell wrote by itself to a path such as f"{output_dir}/../plot.pdf"."""
    files = (work.parent / name for name in files_under(work.parent))
    return [path for path in files if path not in known and not _is_the_runners(path, work)]


def _is_the_runners(path: Path, work: Path) -> bool:
    return path.parent == work and any(map(path.match, _RUNNERS_FILES))
