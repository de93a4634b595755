import math

import numpy as np

import tailq as tq
from models import day
from tailq.query.station import Station
from tailq.query.tail import Tail
from tailq.theory.decay import characteristic_root
from tailq.theory.guesses import first_guess


def test_the_guess_falls_past_the_backlog_of_an_overloaded_peak():
    queue = day([1, 6, 2], [4, 4, 4])
    station = Station(queue)
    guess = first_guess(Tail(station, "wait", np.array([20.0])), characteristic_root(station))
    assert math.isclose(guess, tq.wait_tail(queue, 20).log_value, rel_tol=0.25)
