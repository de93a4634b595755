"""The queue, one job at a time, as slowly and plainly as it can be written."""

from collections import deque
from fractions import Fraction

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


def serve_in_batches(arrivals, servers, room, draw_service, draw_capacity):
    """For each job: its wait (NaN if lost), and the jobs that it found waiting and in the system.

    Servers that fall free at the moment of an arrival go first, and may still take that job along.
    """
    waits, found = np.full(len(arrivals), np.nan), []
    line, batches = deque(), []  # a batch is [end, start, jobs, capacity]

    def start(time):
        batch = [time + draw_service(), time, 0, draw_capacity()]
        batches.append(batch)
        while line and batch[2] < batch[3]:
            job = line.popleft()
            waits[job] = time - arrivals[job]
            batch[2] += 1

    for job, now in enumerate(arrivals):
        while batches and min(batches)[0] <= now:
            ended = min(batches)
            batches.remove(ended)
            if line:
                start(ended[0])
        found.append((len(line), len(line) + sum(batch[2] for batch in batches)))
        if unfilled := [b for b in batches if b[1] == now and b[2] < b[3]]:
            unfilled[0][2] += 1
            waits[job] = 0
        elif len(batches) < servers:
            line.append(job)
            start(now)
        elif len(line) < room:
            line.append(job)
    return waits, *np.transpose(found)


def serve_by_rule(arrivals, sizes, discipline, rng):
    """Each job's sojourn time and the jobs that it found, at one server. Exact on integer input."""
    sojourns, found, left, holder, now = {}, [], {}, None, Fraction(0)

    def being_served():
        nonlocal holder
        if discipline == "ps":
            return list(left)
        if discipline == "fb":
            least = min(sizes[job] - left[job] for job in left)
            return [job for job in left if sizes[job] - left[job] == least]
        if discipline == "srpt":
            return [min(left, key=left.get)]
        if holder not in left or discipline == "lifo-preemptive":
            holder = rng.choice(list(left)) if discipline == "random" else max(left)
        return [holder]

    for job, arrival in enumerate([*arrivals, arrivals[-1] + sum(sizes)]):
        while left and now <= arrival:
            served = being_served()
            limits = [left[j] for j in served]
            if discipline == "fb":
                had = sizes[served[0]] - left[served[0]]
                limits += [sizes[j] - left[j] - had for j in left if j not in served]
            each = min(*limits, (arrival - now) / len(served))
            now += each * len(served)
            for j in served:
                left[j] -= each
            if done := [j for j in served if left[j] == 0]:
                sojourns |= {j: now - arrivals[j] for j in done}
                left = {j: time for j, time in left.items() if time}
            elif now == arrival:
                break
        now = Fraction(arrival)
        if job < len(arrivals):
            found.append(len(left))
            left[job] = Fraction(sizes[job])
    return np.array([float(sojourns[job]) for job in range(len(arrivals))]), np.array(found)
