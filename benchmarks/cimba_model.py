"""M/M/3 for simulators.py. cimba compiles a model from a class at the top of a module."""

import cimba


class ThreeServers(cimba.Model):
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / 2.4)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    line: cimba.Container

    @cimba.process
    def source(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.line.put(1)

    @cimba.process(copies=3)
    def server(self) -> None:
        while True:
            self.line.get(1)
            cimba.hold(self.service.next())


def run(duration: float) -> None:
    window = cimba.Window(warmup=0, duration=duration)
    cimba.Experiment(ThreeServers(), replications=1, window=window, seed=1).run()
