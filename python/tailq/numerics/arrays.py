"""Array types and the small numerical helpers that every layer uses."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Record: TypeAlias = dict[str, Any]  # the fields of one of the core's structs

_MANY_TERMS = 1000  # from here on, one exponential for each beats a logarithm too

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    array.setflags(write=False)
    return array


def log(values: Any) -> Floats:
    """The logarithm, for which zero is an ordinary argument."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values), dtype=float)


def log_sum(log_terms: Any, axis: int = 0) -> Floats:
    """log(sum(exp(log_terms))). SciPy's logsumexp costs 50 times more on small arrays."""
    log_terms = np.asarray(log_terms, dtype=float)
    if log_terms.size < _MANY_TERMS:
        return np.asarray(np.logaddexp.reduce(log_terms, axis=axis))
    top = log_terms.max(axis=axis, keepdims=True)
    top[~np.isfinite(top)] = 0.0
    with np.errstate(over="ignore"):  # only beside an infinite term
        return np.asarray(log(np.exp(log_terms - top).sum(axis=axis)) + top.squeeze(axis))


def unwrapped(values: Any) -> Any:
    """A float in place of an array with no dimensions."""
    return float(values) if np.ndim(values) == 0 else values
