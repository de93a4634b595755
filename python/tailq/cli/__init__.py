"""The `tailq` command: runs a subcommand, and prints its report or its error."""

import contextlib
import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TextIO

from ..errors import NotSupportedError
from ..support import notices
from ..support.checks import printable
from . import figure, inspecting
from .advice import add_advice
from .checking import add_check
from .command import Command
from .commands import COMMANDS
from .parser import Finished, parse
from .report import Report
from .sources import require_writable
from .wording import in_flags
from .workload import Workload, load

FAILED, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # Read here, so that it also holds for arguments that do not parse.
    as_json = "--json" in arguments
    reports: list[Report] = []
    status, problem = 0, ""
    with notices.collecting() as caught:
        try:
            _run(parse(arguments), reports)
        except Finished as finished:
            reports.append(Report(finished.text, dict(finished.data)))
        except KeyboardInterrupt:
            status, problem = INTERRUPTED, "interrupted"
        except Exception as error:
            status, problem = FAILED, _described(error)

    report = reports[0] if reports else Report("", {})
    data = report.data | ({"error": problem} if status else {})
    try:
        _write(sys.stdout, json.dumps(data, allow_nan=False) if as_json else report.text)
    except OSError as error:
        _silence_stdout()
        status, problem = FAILED, problem or f"cannot write the output: {error.strerror}"
    said = dict.fromkeys([*map(in_flags, caught), *report.warnings])
    with contextlib.suppress(OSError):
        for text in said:
            _write(sys.stderr, f"tailq: warning: {_one_line(text)}")
        if status:
            _write(sys.stderr, f"tailq: error: {problem}")
    return status


def _run(args: Namespace, reports: list[Report]) -> None:
    """Hands the report over as soon as there is one, so that it outlives a later failure."""
    if args.command == "inspect":
        return reports.append(inspecting.report(args))
    command, plot = COMMANDS[args.command], getattr(args, "plot", None)
    table = None if (table := getattr(args, "csv", None)) == "-" else table
    if plot is not None:
        figure.require_drawable(command, args)
    for flag, path in ("--plot", plot), ("--csv", table):
        if path is not None:
            require_writable(flag, path, args)
    workload = load(args)
    if command.needs_trace and workload.trace is None:
        raise ValueError(f"{args.command} needs a trace: write --arrival FILE[:COLUMN]")
    if command.needs_trace and len(args.service) > 1:
        raise ValueError(f"{args.command} has equal servers: give --service once, and --servers")
    workload, report = _answer(command, args, workload)
    reports.append(report)
    if table is not None:
        report.result.to_csv(table)
    if workload.trace is not None and args.command != "check":
        add_check(report, args, workload)
    if workload.trace is not None:
        add_advice(report, args, workload)
    if plot is not None:
        figure.save(command, args, report, workload)
    return None


def _answer(command: Command, args: Namespace, workload: Workload) -> tuple[Workload, Report]:
    """What the trace model refuses, independent draws may answer."""
    try:
        return workload, command.answer(args, workload)
    except NotSupportedError as error:
        if not workload.is_trace_model or args.memory is not None:
            raise
        refused = error.what
    workload = workload.drawn_independently()
    report = command.answer(args, workload)
    notices.warn(f"{refused}, so gaps and service times are drawn independently, with no bursts")
    return workload, report


def _described(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: " * bool(error.filename) + error.strerror
    elif isinstance(error, ValueError | TypeError | ImportError | OSError):
        text = in_flags(str(error))
    else:
        text = f"unexpected {type(error).__name__}: {error}"
    return _one_line(text)


def _one_line(text: str) -> str:
    return " ".join(line.strip() for line in text.splitlines())


def _write(stream: TextIO | None, text: str) -> None:
    if text and stream is not None:
        encoding = getattr(stream, "encoding", None) or "utf-8"
        text = "\n".join(map(printable, text.split("\n")))
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _silence_stdout() -> None:
    """Python flushes stdout again as it exits, and would report the same failure."""
    with contextlib.suppress(OSError, AttributeError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
