"""The same queue, built so that another estimator must answer for it.

Far out in a tail no plain run can check an answer, and few models have an exact one. But chains,
patience, schedules and classes have estimators of their own, and each includes the plain queue.
"""

from functools import partial

import tailq as tq
from models import as_chain
from tailq.query.features import Feature
from tailq.query.station import Station

_ENDLESS = tq.Deterministic(1e7)
_PLAIN = {Feature.FIFO, Feature.SEVERAL_SERVERS}
_ROOM, _MARKOV = Feature.WAITING_ROOM, Feature.MARKOV_ARRIVALS


def _with_patience(queue):
    return queue.replace(patience=_ENDLESS)


def _with_shifts(queue):
    return queue.replace(servers=tq.Schedule([queue.servers] * 2, 6.0))


def _of_classes(queue):
    """The lower class is too rare to matter."""
    idle = tq.JobClass(tq.Exponential(mean=1e9), tq.Deterministic(1e-3))
    return tq.Queue.of_classes(
        {"a": tq.JobClass(queue.arrival, queue.service), "b": idle}, queue.servers
    )


# With the features that each can keep, and the options that it needs.
_DISGUISES = {
    "as a chain": (as_chain, {_ROOM, Feature.PATIENCE}, {}),
    "with endless patience": (_with_patience, {_ROOM, _MARKOV, Feature.ARRIVAL_BATCH}, {}),
    "with even shifts": (_with_shifts, {_ROOM, _MARKOV, Feature.ARRIVAL_BATCH}, {}),
    "as a high class": (_of_classes, {_MARKOV}, {"job_class": "a"}),
}


def disguises(ask):
    """By name."""
    queue, *threshold = ask.args
    features = Station(queue).features
    return {
        name: partial(ask.func, build(queue), *threshold, **ask.keywords, **options)
        for name, (build, kept, options) in _DISGUISES.items()
        if features <= _PLAIN | kept
    }
