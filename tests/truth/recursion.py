"""The queue, one job at a time, as slowly and plainly as it can be written."""

import numpy as np


def serve(arrivals, services, servers):
    """Each job's wait, departure and server. A job takes the first server to be free."""
    free_at = [0] * servers
    rows = []
    for arrival, service in zip(arrivals, services, strict=True):
        start = max(arrival, min(free_at))
        server = next(i for i in range(servers) if free_at[i] <= start)
        free_at[server] = start + service
        rows.append((start - arrival, start + service, server))
    return tuple(map(np.array, zip(*rows, strict=True)))


def batch_mean(values, batches=40):
    """The mean of a dependent series, and its standard error."""
    means = [part.mean() for part in np.array_split(np.asarray(values), batches)]
    return np.mean(means), np.std(means, ddof=1) / np.sqrt(batches)
