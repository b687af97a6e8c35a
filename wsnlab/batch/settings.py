"""Which notebooks a run takes, and with which parameters. Bad ones are refused before any work."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from papermill.iorw import NoDatesSafeLoader

from wsncore.validation import as_choice, did_you_mean
from wsnlab.batch import notebooks
from wsnlab.batch.notebooks import Notebook
from wsnlab.experiments.record import shipped
from wsnlab.experiments.record.parameters import COMPUTED

PROFILES = ("quick", "paper")
Plan = list[tuple[Notebook, dict[str, Any]]]  # each notebook, with the parameters to inject


def chosen(names: Sequence[str]) -> list[Notebook]:
    """Read the notebooks with these numbers, names or paths; by default all the bundled ones."""
    paths = dict.fromkeys(map(notebooks.find, names)) or notebooks.bundled()
    found = [notebooks.read(path) for path in paths]
    if len({notebook.name for notebook in found}) < len(found):
        raise ValueError("two notebooks share a name, and so their results; run them apart")
    return found


def default_of(name: str, among: Sequence[Notebook]) -> Any:
    """Return a parameter's default in the first notebook that has it, or refuse its name."""
    if name == "output_dir":
        raise ValueError("parameter 'output_dir' is set by the runner; use --out")
    for notebook in among:
        if name in notebook.defaults:
            return notebook.defaults[name]
    known = sorted({key for notebook in among for key in notebook.defaults} - {"output_dir"})
    hint = did_you_mean(name, known) if known else "give it a default in a cell tagged 'parameters'"
    raise ValueError(f"parameter {name!r} is unknown; {hint}")


def parameters_of(notebook: Notebook, profile: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return what was asked of a notebook: the profile's values, under the overrides it has."""
    as_choice("profile", profile, PROFILES)
    given = {**notebook.profiles.get(profile, {})}
    given |= {name: value for name, value in overrides.items() if name in notebook.defaults}
    convert = partial(shipped.convert_for, notebook.name, defaults=notebook.defaults)
    return {name: convert(name, value) for name, value in given.items()}


def plan_for(names: Sequence[str], profile: str, overrides: Mapping[str, Any]) -> Plan:
    """Pair each chosen notebook with its parameters."""
    found = chosen(names)
    for name in overrides:
        default_of(name, found)
    return [(notebook, parameters_of(notebook, profile, overrides)) for notebook in found]


def from_flags(
    names: Sequence[str],
    files: Sequence[str],
    pairs: Sequence[tuple[str, str]],
    axes: Sequence[tuple[str, str]],
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Turn -f, -p and --grid into fixed and varied parameters. A flag overrides a file."""
    found, varied = chosen(names), {}
    fixed: dict[str, Any] = {}
    for file in files:
        fixed |= _read_yaml(Path(file).expanduser())
    flagged = [name for name, _ in axes] + list(dict.fromkeys(name for name, _ in pairs))
    for name, value in list(fixed.items()):
        if name not in flagged and _is_several(value, default_of(name, found)):
            varied[name] = fixed.pop(name)
    for name, text in axes:
        if flagged.count(name) > 1:
            raise ValueError(f"--grid {name} is also set by -p or another --grid; give it once")
        if isinstance(default_of(name, found), list | tuple):
            raise ValueError(
                f"parameter {name!r} is itself a list; to vary it, give -f a YAML file with a "
                f"list of lists, as in `{name}: [[10, 20], [30, 40]]`"
            )
        varied[name] = [value.strip() for value in text.split(",")]
        fixed.pop(name, None)
    return fixed | dict(pairs), varied


def _is_several(value: Any, default: Any) -> bool:
    """Whether `value` is a list of values for a parameter with this default, and not one value."""
    if not isinstance(value, list) or not value or default is None or default is COMPUTED:
        return False
    if not isinstance(default, list | tuple):
        return True
    nested = all(isinstance(each, list) for each in value)
    return nested and bool(default) and all(_is_several(each, default[0]) for each in value)


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        found = yaml.load(path.read_bytes(), NoDatesSafeLoader)
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if found is not None and not isinstance(found, dict):
        raise ValueError(f"{path} must have a line `name: value` for each parameter")
    return {str(name): value for name, value in (found or {}).items()}
