"""Count the work in a function, which unlike its runtime is the same on every machine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wsncore.validation import Array


def multiplications(function: Callable[[Array], Any], matrix: Array) -> int:
    """The scalar products in each `@` that `function` applies to `matrix` or to arrays from it."""
    total = 0

    class Counted(np.ndarray):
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
