"""Priced paths: the rare-event estimator for patience and for timetables.

    scene.py      the queue through time, and the event
    spell.py      a spell of busy servers, cut into cells, and what each job adds to it
    saddle.py     the prices of the servers' time, and the most likely course of the line
    outlook.py    which spells matter, for one moment and over a part of the period
    aims.py       the events to aim at, for a question
    strata.py     which twists are mixed, and where their paths begin
    tables.py     those twists as tables for the core
    estimator.py  all of it, for the driver

docs/methods.md derives it.
"""
