"""What the methods that twist have in common."""

from collections.abc import Callable

from ...query.answer import Answer
from ...query.features import Features
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root, characteristic_root
from ...theory.heavy import is_heavy
from ..method import Method, Offer, Refusal

BOUNDED_WAITS = "the waits of this queue are bounded, so there is no rare-event method"
NOT_RARE = "the event is not rare, so the best twist is none"


def for_light_tails(
    name: str, accepts: Features, offer: Callable[[Tail, Root, Settings], Offer[Answer] | Refusal]
) -> Method:
    """A method whose twist is exponential, and so needs a moment generating function."""

    def checked(tail: Tail, settings: Settings) -> Offer[Answer] | Refusal | None:
        root = characteristic_root(tail.station)
        if root.regime == "bounded":
            return BOUNDED_WAITS
        return None if is_heavy(tail.station, root) else offer(tail, root, settings)

    return Method(name, accepts, "rare", checked, "light-tailed service")
