"""What a command found, in the two forms in which it can be printed."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..model import Queue
from ..results import Estimate
from ..results.estimate import as_text
from ..results.records import record_rows
from .wording import in_flags


@dataclass
class Report:
    """`warnings` go to stderr. `queue` and `result` are for the check and the plot."""

    text: str
    data: dict[str, Any]
    queue: Queue | None = None
    result: Any = None
    warnings: list[str] = field(default_factory=list)


def report_of(result: Any, queue: Queue) -> Report:
    return Report(in_flags(text_of(result)), result.to_dict(), queue, result)


def text_of(result: Any) -> str:
    if isinstance(result, Estimate):
        return as_text(result, most_rows=math.inf)
    return repr(result)


def listing(record: Any) -> str:
    return "\n".join(f"{name.replace('_', ' ')} = {text}" for name, text in record_rows(record))
