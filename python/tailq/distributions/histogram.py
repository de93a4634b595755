"""A law from counts in buckets."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from ..support import checks
from .base import Distribution
from .conversion import as_distribution
from .mixture import MOST_PARTS, Mixture
from .uniform import Uniform


class Histogram(Mixture):
    """Uniform within each bucket: `counts[i]` values lie from `edges[i]` to `edges[i + 1]`.

    A question warns when its answer hangs on the highest bucket.

    Parameters
    ----------
    beyond
        Needed if the last edge is inf and its bucket has a count: the greatest value, or the law of
        the values in that bucket, like ``scipy.stats.pareto(2.5, scale=edges[-2])``.

    Examples
    --------
    >>> import tailq as tq
    >>> round(tq.Histogram([0, 0.05, 0.1, 0.5, 2], [600, 300, 90, 10]).mean, 6)
    0.077
    """

    edges: Floats
    counts: Floats
    beyond: Distribution | None

    def __init__(self, edges: ArrayLike, counts: ArrayLike, *, beyond: Any = None) -> None:
        counts = checks.non_negative_vector("counts", counts)
        edges = _checked_edges(edges, counts.size)
        if not 0 < (filled := np.count_nonzero(counts)) <= MOST_PARTS:
            raise ValueError(
                f"{filled:,} buckets have a count: pass from 1 to {MOST_PARTS:,}, merging "
                "neighbours"
            )
        last = _last_law(edges, counts, beyond)
        buckets = [pair for pair, count in zip(pairwise(edges), counts, strict=True) if count]
        parts = [Uniform(*pair) for pair in buckets[:-1]]
        super().__init__([*parts, last or Uniform(*buckets[-1])], counts[counts > 0] / counts.sum())
        self._set(edges=edges, counts=counts, beyond=last, _known_up_to=float(buckets[-1][0]))

    def _arguments(self) -> dict[str, Any]:
        stated = {"beyond": self.beyond} if self.beyond else {}
        return {"edges": self.edges, "counts": self.counts} | stated

    def scaled(self, factor: float) -> Distribution:
        beyond = self.beyond and self.beyond.scaled(factor)
        return Histogram(self.edges * factor, self.counts, beyond=beyond)


def _checked_edges(given: ArrayLike, buckets: int) -> Floats:
    edges = checks.numbers_array("edges", checks.in_seconds("edges", given)) + 0.0
    if edges.shape != (buckets + 1,):
        raise ValueError(
            f"there are {buckets:,} counts and {edges.size:,} edges: pass one edge more than "
            "counts, from the start of the first bucket to the end of the last"
        )
    checks.non_negative_vector("edges", edges[:-1] if edges[-1] == np.inf else edges)
    checks.refuse_first("edges", edges, np.diff(edges, prepend=-1) <= 0, "pass rising edges")
    return edges


def _last_law(edges: Floats, counts: Floats, beyond: Any) -> Distribution | None:
    """Of the values in a bucket with no end."""
    start = float(edges[-2])
    if not (edges[-1] == np.inf and counts[-1]):
        if beyond is not None:
            raise ValueError(
                "beyond has no effect, as no value is past the last edge: leave it out"
            )
        return None
    if beyond is None:
        raise ValueError(
            f"{counts[-1]:g} of {counts.sum():g} values are above {start:g}, in a bucket with no "
            "end, and could be of any size: pass the greatest, like a timeout, or their law, as "
            "beyond="
        )
    if np.isscalar(beyond):
        if not (end := checks.positive("beyond", beyond)) > start:
            raise ValueError(f"beyond is {end:g}: pass a value above the last edge, {start:g}")
        return Uniform(start, end)
    law = as_distribution("beyond", beyond, Mixture)
    if law.support[0] < start * (1 - 1e-12):
        raise ValueError(
            f"beyond has values below the last edge, {start:g}: pass a law that starts there, like "
            f"scipy.stats.pareto(2.5, scale={start:g})"
        )
    return law
