"""The solution of a spell, in the form that strata and tables need."""

from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Floats
from .scene import Scene


@dataclass(frozen=True, eq=False)
class Twist:
    """Times count from its moment.

    Attributes
    ----------
    nodes, log_worths, held
        What a server is worth that is busy until each node, and what holding it past the last adds.
    in_line, toll
        The log worth of a job that waits at the moment, and what a start after it costs.
    times, log_values
        The arrivals within the spell, and their log Y.
    past_log_values
        That of the rows before the spell.
    ages, masses
        The edges of all rows, and what the jobs that come before each add to the event.
    reach, fork
        The age before which jobs need no twist, and one from which a path can still go either way.
    """

    age: float
    log_bound: float
    nodes: Floats
    log_worths: Floats
    held: float
    in_line: float
    toll: float
    times: Floats
    log_values: Floats
    past_log_values: Floats
    ages: Floats
    masses: Floats
    reach: float
    fork: float
    fall_rate: float  # of the tail, as the event's wait grows
    jobs: float  # that it adds

    @property
    def span(self) -> float:
        """The part of its spell that needs a twist. Overloaded servers are busy by themselves."""
        return min(self.age, self.reach)

    def exponent_at(self, scene: Scene, moment: float) -> float:
        """With its prices and course as they are. It hangs on the moment through the timetable."""
        table, past = scene.table, self.ages[: self.past_log_values.size]
        arrivals = np.diff(scene.arrivals_by(moment + np.append(-past, self.times)))
        growth = arrivals @ np.expm1(np.append(self.past_log_values, self.log_values))
        servers = np.diff(table.integral(table.servers, moment + self.nodes)) / np.diff(self.nodes)
        return float(growth - servers @ np.diff(self.log_worths))
