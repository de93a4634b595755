"""Makes the core's objects picklable: each remembers the call that built it.

A worker thus gets the very numbers that the caller worked out. Were it to work them out again, its
own NumPy could round differently and simulate another plan.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from .. import _core


def _rebuild(path: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    maker: Any = reduce(getattr, path.split("."), _core)
    return maker(*arguments, **keywords)


def _remembering_init(kind: Any) -> Callable[..., None]:
    build, name = kind.__init__, kind.__name__

    def init(self: Any, *arguments: Any, **keywords: Any) -> None:
        build(self, *arguments, **keywords)
        self.recipe = (name, arguments, keywords)

    return init


def _remembering_factory(name: str) -> Any:
    build = getattr(_core.Law, name)

    def factory(*arguments: Any) -> Any:
        law = build(*arguments)
        law.recipe = (f"Law.{name}", arguments, {})
        return law

    return staticmethod(factory)


def _install() -> None:
    kinds: list[Any] = [kind for kind in vars(_core).values() if isinstance(kind, type)]
    for kind in kinds:
        if "__dict__" in vars(kind):  # the bindings give one to the classes that can travel
            kind.__init__ = _remembering_init(kind)
            kind.__reduce__ = lambda self: (_rebuild, self.recipe)
    for name, member in list(vars(_core.Law).items()):
        if isinstance(member, staticmethod) and not name.startswith("_"):
            setattr(_core.Law, name, _remembering_factory(name))


_install()
