"""The bounded twist: one rare-event estimator for any service law and any number of servers.

    fleet.py         the queue and the event
    importance.py    h, the worth of a server that falls free at a given time
    likely_paths.py  the most likely paths to an event, their Chernoff bounds and their twists
    strata.py        where paths begin, and which twists they mix
    memory.py        how long they warm up
    tables.py        those twists as tables for the core
    aims.py          the events to aim at, for a question
    drain.py         waits behind a full room at many servers
    estimator.py     all of it, for the driver

docs/methods.md derives it.
"""
