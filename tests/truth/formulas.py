"""Textbook closed forms."""

import math

import mpmath
import numpy as np
from scipy import integrate, signal
from scipy.optimize import brentq


def erlang_c(servers, load):
    blocking = 1.0
    for n in range(1, servers + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking / (1 - load / servers * (1 - blocking))


def mmc_log_wait_tail(rate, servers, w):
    """With service at rate 1."""
    return math.log(erlang_c(servers, rate)) - (servers - rate) * w


def mmc_wait_tail(rate, servers, w):
    return erlang_c(servers, rate) * math.e ** (-(servers - rate) * w)


def mmc_sojourn_tail(rate, servers, t):
    waits, theta = erlang_c(servers, rate), servers - rate
    if theta == 1:
        return math.exp(-t) * (1 + waits * t)
    return math.exp(-t) + waits * (math.exp(-theta * t) - math.exp(-t)) / (1 - theta)


def gm1_ratio(laplace):
    """The root in (0, 1) of x = laplace(1 - x), for service at rate 1."""
    return brentq(lambda x: laplace(1 - x) - x, 0, 1 - 1e-6, xtol=1e-300, rtol=1e-15)


def md1_wait_tail(rate, w):
    """Erlang's alternating sum, for service time 1."""
    with mpmath.workdps(100 + 2 * int(w)):
        rate, w = mpmath.mpf(rate), mpmath.mpf(w)
        terms = (
            (rate * (k - w)) ** k * mpmath.exp(rate * (w - k)) / mpmath.factorial(k)
            for k in range(int(w) + 1)
        )
        return float(1 - (1 - rate) * sum(terms))


def pollaczek_khinchine(rate, reference, w, points=6000):
    """Solves the renewal equation for P(W > w) in M/G/1 by the trapezoid rule, on two grids."""

    def solve(points):
        x, step = np.linspace(0, w, points + 1, retstep=True)
        within = x[:-1, None] + step * (np.arange(32) + 0.5) / 32
        masses = rate * step * reference.sf(within).mean(axis=1)
        far = integrate.quad(lambda u: reference.sf(w / u) * w / u**2, 0, 1, epsabs=0)[0]
        beyond = rate * far + np.append(np.cumsum(masses[::-1])[::-1], 0)
        weights = (np.append(masses, 0) + np.append(0, masses)) / 2
        forcing = beyond - np.append(masses, 0) / 2 * beyond[0]
        return signal.lfilter([1], np.append(1 - weights[0], -weights[1:]), forcing)[-1]

    return (4 * solve(points) - solve(points // 2)) / 3
