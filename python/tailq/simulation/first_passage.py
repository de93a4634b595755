"""Siegmund's estimator of the wait at a single server."""

from .. import _core
from ..analytic.decay import Root
from ..tail import Tail
from .core_model import CoreQuestion, core_model
from .estimator import Effort, Estimator
from .twist import twist_towards

_BLOCK_STEPS = 2**15


class FirstPassageEstimator(Estimator):
    method = "rare"
    grain_is_bound = True

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        question = CoreQuestion(tail)
        farthest = float(question.levels[-1])
        twisted = twist_towards(tail.queue, root, farthest)
        steps = 1 + (farthest + 1 / twisted.wait_rate) / max(twisted.wait_drift, 1e-300)
        # The grain below asks for 6 / rtol paths however alike they are.
        paths = max(1, round(min(_BLOCK_STEPS / steps, 1 / rtol**2 / 16)))
        # No path can score more than this.
        log_mgf = twisted.arrivals.stays[0].log_mgf + twisted.service.laws[0].log_mgf
        self.log_scales = log_mgf - twisted.wait_rate * question.levels
        model = core_model(tail.queue, twisted.arrivals.core(), twisted.service.core())
        self.plan = _core.PassagePlan(model, question.core(self.log_scales), paths)
        self.grain = 1 / paths
        self.block_jobs = paths * steps

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "every path overshot the threshold by far; raise max_seconds"
