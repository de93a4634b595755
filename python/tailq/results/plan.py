"""The answer to a sizing question."""

from dataclasses import dataclass
from typing import Any

from ..model import Queue
from . import notebook
from .estimate import Estimate, to_json


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """The least resource that meets a target, with the evidence on both sides of it.

    Attributes
    ----------
    resource
        Which of `servers`, `rate` and `waiting_room` was sought.
    queue, estimate
        The queue that meets the target, and its tail. A simulation stops as soon as the target is
        clearly on one side, so the interval may be wider than `rtol`.
    neighbour, neighbour_estimate
        The same with one server or place fewer, or with the next higher rate. The estimate is None
        if that queue is unstable; both are None if there is no such queue.
    separated
        Whether the target lies clearly between the two. If not, `note` says why.
    converged
        False if time ran out first.
    """

    resource: str
    target: float
    queue: Queue
    estimate: Estimate
    neighbour: Queue | None
    neighbour_estimate: Estimate | None
    separated: bool
    converged: bool
    note: str

    @property
    def servers(self) -> int:
        return self.queue.servers

    @property
    def rate(self) -> float:
        """Jobs in a unit of time."""
        return self.queue.arrival_rate

    @property
    def waiting_room(self) -> int | None:
        return self.queue.waiting_room

    def _amount(self, queue: Queue) -> float:
        return float(getattr(queue, self.resource.replace("rate", "arrival_rate")))

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON. Of the queues it keeps the figures that a plan can set."""
        names = ("resource", "target", "servers", "rate", "waiting_room", "estimate")
        data = {name: getattr(self, name) for name in names}
        data["neighbour"] = self.neighbour and self._amount(self.neighbour)
        data |= {
            name: getattr(self, name)
            for name in ("neighbour_estimate", "separated", "converged", "note")
        }
        return {name: to_json(value) for name, value in data.items()}

    def __repr__(self) -> str:
        rows = [f"  {amount}: {tail}" for amount, tail in self._evidence()]
        return "\n".join(filter(None, [self._heading, *rows, self._remark]))

    def _repr_html_(self) -> str:
        return notebook.table(self._evidence(), heading=self._heading, notes=[self._remark])

    @property
    def _heading(self) -> str:
        amount = self._amount(self.queue)
        return f"{self.resource} = {amount:.10g} meets the target of {self.target:g}"

    @property
    def _remark(self) -> str:
        return "NOT CONVERGED: " * (not self.converged) + self.note

    def _evidence(self) -> list[tuple[str, str]]:
        sides = ((self.queue, self.estimate), (self.neighbour, self.neighbour_estimate))
        return [
            (
                f"{self._amount(queue):.10g}",
                f"{estimate._row(())}  ({estimate.method})" if estimate else "unstable",
            )
            for queue, estimate in sides
            if queue is not None
        ]
