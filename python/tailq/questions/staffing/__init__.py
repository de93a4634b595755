"""A number of servers for each interval of the period.

    erlang.py       what Erlang C asks for, row by row
    guide.py        the figures of a plan in the exponential chain, kept up as servers come and go
    descent.py      the search on that guide
    trials.py       the queue's own figures
    corrections.py  what those say of the guide
    question.py     all of it, for the user

docs/methods.md describes it.
"""

from .question import staffing

__all__ = ["staffing"]
