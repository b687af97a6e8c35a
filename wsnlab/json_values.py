"""Values as JSON can hold them."""

import math
from typing import Any


def null_if_not_finite(value: Any) -> Any:
    """Return None for NaN or infinity, which JSON lacks, and any other value as it is."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
