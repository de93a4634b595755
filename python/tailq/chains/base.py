"""What every chain of jobs offers."""

from abc import abstractmethod

from ..distributions import Distribution
from ..numerics.arrays import Record
from ..support.frozen import Frozen


class JobChain(Frozen):
    """It stands in a queue's `arrival`, and moves once a job."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean gap."""

    @property
    @abstractmethod
    def gap(self) -> Distribution:
        """The law of a single gap."""

    @property
    @abstractmethod
    def service(self) -> Distribution:
        """The law of a single service time."""

    @abstractmethod
    def scaled(self, factor: float) -> "JobChain":
        """The same jobs, with every gap `factor` times as long."""

    @abstractmethod
    def excess(self, service_twist: float, gap_twist: float, log_root: float = 0.0) -> float:
        """Positive if E exp(the twists times the sums over n jobs) outgrows exp(n * log_root), and
        negative if it falls behind. It is continuous where it is finite."""

    @abstractmethod
    def keeps_up(self, servers: int) -> bool:
        """Whether no run of jobs can make the backlog grow without limit."""

    @property
    @abstractmethod
    def variability(self) -> float:
        """The long-run variance of a job's service time less its gap, each over its mean."""

    @abstractmethod
    def longest_spell(self, servers: int) -> float:
        """Roughly the most jobs for which a backlog lasts, at a load below 1."""

    def _diffusion_spell(self, servers: int) -> float:
        """Four relaxation times of a Brownian motion with the same drift and variance."""
        return 8 * self.variability / (1 - self.service.mean / (servers * self.mean)) ** 2

    @abstractmethod
    def unmet_share(self, jobs: float, cluster: float) -> float:
        """The share of jobs whose fate may hang on what a run this long has not met yet, where one
        event is felt by `cluster` jobs."""

    @abstractmethod
    def core(self) -> Record:
        """The fields of the core's Model that describe it."""
