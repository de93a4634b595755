"""The bounded twist: one rare-event estimator for any service law and any number of servers.

    fleet.py      the queue and the event
    holding.py    h, the worth of a server that falls free at a given time
    arrivals.py   how arrivals answer a twist
    likeliest.py  Chernoff bounds on the ways to an event, and the twists that suit them
    strata.py     where paths begin, and which twists they mix
    memory.py     how long they warm up
    tables.py     those twists as tables for the core, with arrival_tables.py
    aims.py       the events to aim at, for a question
    drain.py      waits behind a full room at many servers
    estimator.py  all of it, for the driver

docs/methods.md derives it.
"""
