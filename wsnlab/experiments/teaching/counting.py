"""Count the work in a function, which unlike its runtime is the same on every machine."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from wsncore.validation import Array


def multiplications(function: Callable[[Array], Any], matrix: Array) -> int:
    """Count the scalar multiplications in the matrix products that a function performs.

    A product of an m × k and a k × n matrix counts m k n. Only `@` is counted, and only where an
    operand is `matrix` or an array that was computed from it.

    Parameters
    ----------
    function : callable
        Takes the matrix. It is called once, and its result is ignored.
    matrix : ndarray
        The argument for `function`, of any shape.

    Returns
    -------
    int
        The number of multiplications. A complex one counts as one.

    Examples
    --------
    >>> import numpy as np
    >>> from wsnlab.experiments import multiplications
    >>> multiplications(lambda A: A @ (A @ np.ones(10)), np.eye(10))
    200
    """
    total = 0

    class Counted(np.ndarray):
        """An array that adds the cost of its matrix products to `total`."""

        def __array_ufunc__(
            self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
        ) -> Any:
            nonlocal total
            result = getattr(ufunc, method)(*map(np.asarray, inputs), **options)
            if ufunc is np.matmul:
                total += np.size(result) * inputs[0].shape[-1]
            return result.view(Counted) if isinstance(result, np.ndarray) else result

    function(matrix.view(Counted))
    return total
