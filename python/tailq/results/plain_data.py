"""Results as plain data that is valid JSON."""

import math
from typing import Any

import numpy as np


def to_json(value: Any) -> Any:
    """NaN becomes None, and infinities become strings. NumPy reads both back."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if not isinstance(value, float):
        return value.to_dict() if hasattr(value, "to_dict") else value
    if math.isnan(value):
        return None
    return {math.inf: "Infinity", -math.inf: "-Infinity"}.get(value, value)
