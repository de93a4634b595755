"""Value semantics for models: immutable, comparable, hashable and picklable."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np

from ..numerics.arrays import read_only

_MOST_SHOWN = 12  # entries of an array in a repr

_Kind = TypeVar("_Kind", bound="Frozen")


class Frozen(ABC):
    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Keyword arguments that would build an equal object."""

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        """Everything but caches, which may hold objects of the core."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        return (type(self), *map(_hashable, self._arguments().values()))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Frozen) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={_brief(item)}" for name, item in self._arguments().items())
        return f"{type(self).__name__}({arguments})"


def _hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(value.items())
    return value.tobytes() if isinstance(value, np.ndarray) else value


def _brief(value: Any) -> str:
    if not isinstance(value, np.ndarray | tuple):
        return repr(value)
    if len(value) > _MOST_SHOWN:
        return f"<{len(value):,} entries>"
    return repr(value.tolist() if isinstance(value, np.ndarray) else list(value))


def unchecked(kind: type[_Kind], **attributes: Any) -> _Kind:
    """Skips the constructor, whose limits are for users: a twisted law may lie outside them."""
    built = kind.__new__(kind)
    built.__setstate__(attributes)
    return built
