"""Rare events of jobs that depend on each other: a mixture of twists that change along the way.

build_ups.py  the event, and what each job adds to it by when it comes
gains.py      those gains and their twists, as data
chains.py     what a twist does to a trace or to a modulated chain, and the tables to draw from
prices.py     how hard to twist: a Chernoff bound for each length of the build-up
routes.py     which events and build-ups to aim at
own_job.py    the way to a long job of a trace, for sojourn times
estimator.py  the plan, and the offer
"""
