"""Builds the argument parser, with its help, from the table of subcommands."""

import argparse
from functools import partial
from typing import Any, NoReturn

from . import flags, inspecting
from .command import Command
from .commands import COMMANDS
from .laws import SYNTAX
from .wording import flag_of

_EXAMPLES = f"""\
examples:
  tailq inspect {inspecting.EXAMPLE}
  tailq wait {COMMANDS["wait"].example}
  tailq min-servers {COMMANDS["min-servers"].example}
  tailq staffing {COMMANDS["staffing"].example}
  tailq check {COMMANDS["check"].example}

tailq COMMAND --help lists a command's flags and the laws."""


class Finished(Exception):
    """Help or the version was asked for. The caller prints it, as text or as JSON."""

    def __init__(self, name: str, value: str, text: str) -> None:
        self.data, self.text = {name: value}, text


class _Parser(argparse.ArgumentParser):
    def __init__(self, **arguments: Any) -> None:
        layout = partial(argparse.RawDescriptionHelpFormatter, max_help_position=28)
        super().__init__(**arguments, allow_abbrev=False, formatter_class=layout)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def print_help(self, file: Any = None) -> NoReturn:
        text = self.format_help().rstrip()
        raise Finished("help", text, text)


class _Version(argparse.Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        from .. import __version__

        raise Finished("version", __version__, f"tailq {__version__}")


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="tailq", description="Rare tails of multi-server queues.", epilog=_EXAMPLES
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    group = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        positional = f" {command.threshold} ..." * bool(command.threshold)
        needed = "".join(
            f" {flag_of(flag.name)} {flag.metavar}" for flag in command.own if flag.required
        )
        arrival = "FILE" if command.needs_trace else "LAW"
        queue = "FILE" if command.takes_report else f"--arrival {arrival} --service LAW"
        subparser = group.add_parser(
            name,
            help=command.help,
            usage=f"%(prog)s{positional}{needed} {queue} [flags]",
            description=f"Gives {command.help}.".replace("Gives whether", "Tells whether"),
            epilog=f"{SYNTAX}\n\nexample:\n  tailq {name} {command.example}",
        )
        if name in argv:
            _add_flags(subparser, command)
    _add_inspect(group)
    args, left = parser.parse_known_args(_with_pipes_joined(argv))
    if left:
        raise ValueError(
            f"{args.command} does not take {' '.join(left)} (see tailq {args.command} --help)"
        )
    if args.command == "inspect":
        return args
    if COMMANDS[args.command].takes_report:
        sources = [args.report, args.intervals, args.arrival, args.arrival_gaps]
        if len(sources) - sources.count(None) != 1:
            raise ValueError(
                f"{args.command} takes one report FILE, or else a log as --arrival FILE with --bin"
            )
        args.intervals = args.report or args.intervals
    return args


def _add_flags(parser: argparse.ArgumentParser, command: Command) -> None:
    parser.set_defaults(intervals=None, bin=None, abandoned=None, during=None)
    parser.set_defaults(classes=None, class_column=None)
    _add_question(parser.add_argument_group("the question"), command)
    _add_queue(parser.add_argument_group("the queue"), command)
    day = parser.add_argument_group("load that changes through the day")
    _offer(day, command, *flags.REPORT, *flags.BINS)
    _add_files(parser.add_argument_group("files"), command)
    _add_trace(parser.add_argument_group("arrivals and services from one file"), command)
    _add_effort(parser.add_argument_group("method and effort"), command)
    _add_output(parser.add_argument_group("output"), command)


def _offer(group: argparse._ActionsContainer, command: Command, *offered: flags.Flag) -> None:
    for flag in offered:
        if flag.name not in command.without:
            flag.add_to(group)


def _add_question(question: argparse._ActionsContainer, command: Command) -> None:
    if command.threshold:
        question.add_argument(
            "thresholds",
            metavar=command.threshold.strip("[]"),
            nargs="*" if command.threshold.startswith("[") else "+",
            help="thresholds: numbers, or ranges FIRST:LAST[:STEP]",
        )
    if command.takes_report:
        question.add_argument(
            "report", metavar="FILE", nargs="?", help="a report with a row for each interval"
        )
    _offer(question, command, *command.own)
    if command.has_during:
        question.add_argument(
            "--during",
            metavar="PART",
            nargs="+",
            action=flags.Once,
            help="of the period: START END, or 09:00-10:30 by a report's times, or each",
        )


def _add_queue(queue: argparse._ActionsContainer, command: Command) -> None:
    source = queue.add_mutually_exclusive_group(required=not command.takes_report)
    _offer(
        source,
        command,
        flags.Flag("arrival", "the time between arrivals, or a file of timestamps", "LAW"),
        flags.Flag("arrival_gaps", "or a file of the times between arrivals", "FILE[:COLUMN]"),
        flags.Flag("intervals", "or a report with a row for each interval", "FILE"),
    )
    if command.has_classes:
        source.add_argument(
            "--class",
            dest="classes",
            metavar=("NAME", "LAW"),
            nargs="+",
            action="append",
            help="or a class: its arrivals, service and any patience; repeat it, the highest first",
        )
        _offer(queue, command, *flags.CLASSES)
    queue.add_argument(
        "--service",
        metavar="LAW",
        action="append",
        help="the service time, or a file of durations or a histogram"
        + "; repeat it for unequal servers" * ("assignment" not in command.without),
    )
    _offer(queue, command, *flags.QUEUE)


def _add_files(files: argparse._ActionsContainer, command: Command) -> None:
    _add_file_flags(files)
    _offer(files, command, flags.SCALE, flags.FIT, flags.BEYOND)
    helps = {
        "--cumulative": "a histogram's counts include those of lower buckets",
        "--no-cumulative": "or they do not",
    }
    _add_switch(files, "cumulative", helps)


def _add_trace(trace: argparse._ActionsContainer, command: Command) -> None:
    model = trace.add_mutually_exclusive_group()
    _offer(model, command, flags.MEMORY)
    model.add_argument(
        "--independent",
        action="store_const",
        const=True,
        help="draw gaps and service times independently, and not in their order",
    )
    trace.add_argument(
        "--spread-ties",
        nargs="?",
        const="even",
        choices=("even", "random"),
        action=flags.Once,
        help="spread timestamps that are rounded over the clock's step (even)",
    )
    if command.has_range:
        helps = {
            "--data-range": "resample the trace for the data's own uncertainty (the default)",
            "--no-data-range": "save the time that this takes",
        }
        _add_switch(trace, "data_range", helps)


def _add_effort(effort: argparse._ActionsContainer, command: Command) -> None:
    _offer(effort, command, *flags.OPTIONS)
    helps = {"--progress": "always show a bar, on stderr", "--no-progress": "never show a bar"}
    _add_switch(effort, "progress", helps)


def _add_output(output: argparse._ActionsContainer, command: Command) -> None:
    output.add_argument("--json", action="store_true", help="print one JSON object, errors too")
    if command.takes_report:
        _offer(
            output,
            command,
            flags.Flag("csv", "write the table to a file, or with - in place of the text", "FILE"),
        )
    if command.plots:
        _offer(output, command, flags.Flag("plot", "draw it, to a .png, .svg or .pdf", "FILE"))


def _add_file_flags(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="keep the rows that match; also with != < <= > >=, and a,b for either; repeat it",
    )
    group.add_argument(
        "--skip-bad", action="store_const", const=True, help="drop rows with an unreadable cell"
    )
    for flag in (flags.UNIT, flags.STAMPS, *flags.CLOCK, *flags.TEXT, flags.SHEET):
        flag.add_to(group)
    _add_switch(
        group, "dayfirst", {"--dayfirst": "03/04 is 3 April", "--monthfirst": "03/04 is 4 March"}
    )


def _add_inspect(group: Any) -> None:
    parser = group.add_parser(
        "inspect",
        help=inspecting.HELP,
        usage="%(prog)s FILE [flags]",
        description=f"Shows {inspecting.HELP}.",
        epilog=f"example:\n  tailq inspect {inspecting.EXAMPLE}",
    )
    parser.add_argument("file", metavar="FILE", help="a log, a report or a histogram; - for a pipe")
    for flag in inspecting.COLUMNS:
        flag.add_to(parser)
    _add_file_flags(parser.add_argument_group("files"))
    parser.add_argument("--json", action="store_true", help="print one JSON object, errors too")


def _with_pipes_joined(argv: list[str]) -> list[str]:
    """argparse would take -:COLUMN for a flag."""
    joined: list[str] = []
    for word in argv:
        if word.startswith("-:") and joined and joined[-1].startswith("--"):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined


def _add_switch(group: argparse._ActionsContainer, name: str, helps: dict[str, str]) -> None:
    """Two flags, for True and for False. With neither the value is None."""
    either = group.add_mutually_exclusive_group()
    for (flag, text), value in zip(helps.items(), (True, False), strict=True):
        either.add_argument(flag, dest=name, action="store_const", const=value, help=text)
