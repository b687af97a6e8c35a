"""What the runner tells a notebook's kernel, and what the kernel tells it back.

These travel in the environment, not as notebook parameters, because they never change a result.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

JOBS = "WSNCORE_JOBS"
SCHEDULER = "WSNCORE_SCHEDULER"
WORK = "WSNCORE_WORK"  # a folder that belongs to one version of the code and its parameters
BESIDE = "WSNCORE_BESIDE"  # the folder of the notebook
PARAMETERS = "WSNCORE_PARAMETERS"  # the names whose values the kernel reports, between spaces
RECORDS = "records.jsonl"
FILES = "files"  # the notebook's output_dir, within WORK
listeners: list[Callable[[dict[str, Any]], None]] = []  # who gets the records without a runner


def work_folder() -> Path | None:
    """Return the runner's folder for this notebook, or None outside the runner."""
    return Path(os.environ[WORK]) if os.environ.get(WORK) else None


def record(kind: str, **fields: Any) -> None:
    """Pass a figure, a claim or a solver's failure to the runner, or else to the listeners."""
    if folder := work_folder():
        append_line(folder / RECORDS, {"kind": kind, **fields})
    else:
        for listener in listeners:
            listener({"kind": kind, **fields})


def append_line(path: Path, item: Any) -> None:
    """Append an item to a file, as one line of JSON."""
    with path.open("a", encoding="utf-8") as file:
        # The line break comes first, in case a killed process left the last line unfinished.
        file.write("\n" + json.dumps(item))


def read_lines(path: Path) -> list[Any]:
    """Return the items that `append_line` wrote, skipping any that is only half written."""
    items = []
    for line in path.read_text("utf-8").splitlines() if path.exists() else []:
        try:
            items.append(json.loads(line))
        except json.JSONDecodeError:
            continue
    return items
