"""What a job adds to an event, and the twists that reward it."""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Flags, Floats, Record


class Gains(NamedTuple):
    """For each slice of time, a function of a job's size: a sum of ramps that each rise by their
    height over their width. Those arrays go by slice and ramp. The share `stays` of the jobs
    is patient enough to bring it."""

    durations: Floats
    heights: Floats
    froms: Floats
    widths: Floats
    stays: Floats

    @property
    def are_in_line(self) -> Flags:
        """The slices whose jobs gain by being there, whatever their size."""
        return np.asarray(self.froms[:, 0] < 0)

    def at(self, sizes: Floats) -> Floats:
        """By slice and size."""
        rises = np.clip((sizes - self.froms[..., None]) / self.widths[..., None], 0, 1)
        return np.asarray((self.heights[..., None] * rises).sum(axis=1))

    @classmethod
    def joined(cls, parts: "list[Gains]") -> "Gains":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Twists(NamedTuple):
    """Twist k makes a job exp(prices[k] * gain - time_prices[k] * gap) times as likely. The next
    takes over from it with the chance handovers[k] for each job. If it has an `own_rate`, what
    takes over is the scored job, which is worth exp(own_log_unit + own_rate * its service time),
    up to `own_reach`."""

    gains: Gains
    prices: Floats
    time_prices: Floats
    handovers: Floats
    own_rates: Floats
    own_reaches: Floats
    own_log_units: Floats

    def padded(self, before: int, multiple: int) -> "Twists":
        """With twists that are none at both ends."""
        after = -(before + self.prices.size) % multiple
        places = np.concatenate([np.zeros(before), np.arange(self.prices.size), np.zeros(after)])
        gains = Gains(*(each[places.astype(int)] for each in self.gains))
        return Twists(gains, *(np.pad(each, (before, after)) for each in self[1:]))

    def core(self) -> Record:
        gains, prices = self.gains, self.prices
        ramps = zip(gains.heights.T, gains.froms.T, gains.widths.T, strict=True)
        return {
            "ramps": [
                {"heights": prices * h, "froms": f, "steepnesses": 1 / w} for h, f, w in ramps
            ],
            "time_prices": self.time_prices,
            "stays": gains.stays,
            "handovers": self.handovers,
            "own_gains": {
                "heights": self.own_rates * self.own_reaches,
                "froms": 0 * prices,
                "steepnesses": 1 / np.where(self.own_reaches > 0, self.own_reaches, 1),
            },
            "own_log_units": self.own_log_units,
        }
