"""Keep a notebook's own names apart from those that a reader uses in its exercises.

A notebook has one namespace. A reader who writes `a = ...` in an answer would otherwise change
what the checker compares with, and what the later cells compute.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy, deepcopy
from types import FunctionType
from typing import Any

import numpy as np

Namespace = dict[str, Any]
_KEPT = "__lesson__"
_OF_THE_SHELL = "In", "Out"


def keep_lesson(namespace: Namespace) -> None:
    """Remember the lesson's variables, before a reader's exercises can change them.

    Parameters
    ----------
    namespace : dict
        The notebook's `globals()`.
    """
    namespace[_KEPT] = _copied(_variables(namespace))


def restore_lesson(namespace: Namespace) -> None:
    """Give the lesson's variables the values that `keep_lesson` saw. A reader's own ones stay.

    Parameters
    ----------
    namespace : dict
        The notebook's `globals()`.
    """
    namespace.update(_copied(namespace.get(_KEPT, {})))


def is_kept(namespace: Namespace) -> bool:
    """Tell whether the notebook has run as far as `keep_lesson`."""
    return _KEPT in namespace


@contextmanager
def lesson_with_answers(namespace: Namespace, answers: Iterable[str]) -> Iterator[None]:
    """Within the block, the namespace holds the lesson and these names of the reader's, alone."""
    readers = _variables(namespace)
    # The reader's functions go on seeing the reader's variables, in a namespace of their own.
    own = dict(namespace)
    for name, value in readers.items():
        if isinstance(value, FunctionType) and value.__globals__ is namespace:
            own[name] = _rebound(value, own)
    given = _copied({name: own[name] for name in answers if name in own})
    _replace_variables(namespace, _copied(namespace.get(_KEPT, {})) | given)
    try:
        yield
    finally:
        _replace_variables(namespace, readers)


def _variables(namespace: Namespace) -> Namespace:
    """All that cells have defined, without what Python and IPython keep there."""
    return {
        name: value
        for name, value in namespace.items()
        if not name.startswith("_") and name not in _OF_THE_SHELL
    }


def _replace_variables(namespace: Namespace, variables: Namespace) -> None:
    for name in _variables(namespace):
        del namespace[name]
    namespace.update(variables)


def _copied(variables: Mapping[str, Any]) -> Namespace:
    return {name: _safe_from_edits(value) for name, value in variables.items()}


def _safe_from_edits(value: Any) -> Any:
    """A copy of what is commonly changed in place, as by `a *= 2` or by drawing a number."""
    if isinstance(value, np.random.Generator):
        return deepcopy(value)
    if isinstance(value, np.ndarray | list | dict | set):
        return copy(value)
    return value


def _rebound(function: FunctionType, namespace: Namespace) -> FunctionType:
    """The same function, looking its global names up in this namespace."""
    twin = FunctionType(
        function.__code__,
        globals=namespace,
        argdefs=function.__defaults__,
        closure=function.__closure__,
    )
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin
