"""The choice of twist for reaching a given wait."""

from ..analytic.decay import Root
from ..analytic.roots import twist_for_mean
from ..model import Queue
from .core_model import TwistedQueue

_POLE_MARGIN = 1e-9


def twist_at_root(queue: Queue, root: Root) -> TwistedQueue:
    """Any twist is unbiased, so one that rounding cannot tell from a pole is moved off it."""
    pairs = zip(queue._laws, root.twists, strict=True)
    return TwistedQueue(queue, tuple(min(t, law._pole * (1 - _POLE_MARGIN)) for law, t in pairs))


def twist_towards(queue: Queue, root: Root, wait: float) -> TwistedQueue:
    """The root, unless the load is so low that one twisted job would overshoot `wait` by far."""
    at_root = twist_at_root(queue, root)
    if all(law._pole > 2 * t for law, t in zip(queue._laws, root.twists, strict=True)):
        return at_root
    gap = queue.arrival._twisted(-root.wait_rate / 2).mean
    servers, twists = queue.servers, []
    for service in at_root.services:
        enough = 2 * servers * (wait + servers * gap + service.original.mean)
        capped = twist_for_mean(service.original, enough, service.twist)
        twists.append(max(capped, service.twist / 2))
    return TwistedQueue(queue, tuple(twists))
