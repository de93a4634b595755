"""The exceptions and warnings that are tailq's own."""


class UnstableQueueError(ValueError):
    """A steady-state question was put to a queue that grows without end."""


class MethodError(ValueError):
    """The requested method cannot answer this question about this queue."""


class NotSupportedError(MethodError):
    """It was refused before any work was done. `what` is the message without its advice."""

    def __init__(self, what: str, advice: str = "") -> None:
        super().__init__(what, advice)
        self.what = what

    def __str__(self) -> str:
        return "".join(self.args)


class ConvergenceWarning(RuntimeWarning):
    """An estimate did not reach the requested precision. The message says why."""


class UnreachableTargetError(ValueError):
    """No number of servers, arrival rate or waiting room meets the target."""


class ExecutorWarning(RuntimeWarning):
    """An executor failed, so the calling process finished its work."""
