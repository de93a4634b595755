"""What several rare-event methods say when they do not apply."""

LIGHT_TAILS = "light-tailed service"
BOUNDED_WAITS = "the waits of this queue are bounded, so there is no rare-event method"
NOT_RARE = "the event is not rare, so the best twist is none"
