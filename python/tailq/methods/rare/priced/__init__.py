"""Priced paths: the rare-event estimator for patience and for timetables.

    scene.py      the queue through time, and the event
    cells.py      where a spell of busy servers is cut
    spell.py      what each job adds to it
    growth.py     what it costs to twist the arrivals
    prices.py     the prices of the servers' time
    saddle.py     the most likely course of the line
    twist.py      the solution of one spell
    outlook.py    which spells matter at one moment
    survey.py     and over a part of the period
    aims.py       the events to aim at, for a question
    strata.py     which twists are mixed, and where their paths begin
    tables.py     those twists as tables for the core
    estimator.py  all of it, for the driver

docs/methods.md derives it.
"""
