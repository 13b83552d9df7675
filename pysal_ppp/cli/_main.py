"""Running one command: its arguments, its messages and its output."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from .._core.errors import EstimationWarning, InputError
from .._core.wording import speaking
from ..io.face import destination, local_path, write
from ._commands import COMMANDS
from ._outcome import Outcome
from ._reading import Inputs, files_named
from ._voice import Flags

_PROGRAM = "pysal-ppp"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Report a wrong command line in one line."""
        self.exit(2, f"{_PROGRAM}: error: {message}. See {self.prog} --help.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : list of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        0 on success, 1 for input that cannot be used, 2 for a wrong command line
        and 130 after an interrupt.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        args = _arguments(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with speaking(Flags(args)):
            outcome, remarks = _run(args)
        print(outcome.summary, flush=True)
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python would complain at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, ImportError, MemoryError) as error:
        _say("error", str(error) or "There is not enough memory.")
        return 1
    except KeyboardInterrupt:
        _say("error", "Interrupted.")
        return 130
    for remark in remarks:
        _say("warning", remark)
    return 0


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    # argparse loses a second file that follows an option.
    if (
        rest
        and not rest[0].startswith("-")
        and vars(args).get("expenditures", 0) is None
    ):
        args.expenditures = rest.pop(0)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def _parser() -> _Parser:
    parser = _Parser(
        prog=_PROGRAM,
        description="Prices in space. Each command prints a summary and, with --out, "
        "writes its results.",
        epilog=f"To try one: {_PROGRAM} ppp --example",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, module in COMMANDS.items():
        about = module.__doc__ or ""
        command = commands.add_parser(
            name, help=about, description=about, allow_abbrev=False
        )
        command.add_argument("--example", action="store_true", help=module.EXAMPLE)
        command.add_argument(
            "-o", "--out", metavar="FILE", help="write a .csv, .parquet or .gpkg file"
        )
        module.add_arguments(command)
        command.usage = f"%(prog)s ({module.FILES} | --example) [options]"
    return parser


def _run(args: argparse.Namespace) -> tuple[Outcome, list[str]]:
    """Return a command's outcome, and the warnings that its summary lacks."""
    if args.example == (args.data is not None):
        either = "not both" if args.example else "to try the command"
        raise InputError(f"Give a file of data, or --example, {either}.")
    files = [local_path(path) for path in files_named(args)]
    out = None if args.out is None else destination(args.out, files, [args.command])
    inputs = Inputs(args)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EstimationWarning)
        outcome = COMMANDS[args.command].run(args, inputs)
        inputs.require_dropped()
        if out is not None:
            write(out, outcome.table, outcome.layers(args.command, out))
    told = "".join(outcome.summary.split())
    remarks = [*inputs.notes, *map(_text, caught)]
    return outcome, [
        r for r in dict.fromkeys(remarks) if "".join(r.split()) not in told
    ]


def _text(warning: warnings.WarningMessage) -> str:
    """Return a warning's words, after its kind if another library gave it."""
    ours = issubclass(warning.category, EstimationWarning)
    return ("" if ours else f"{warning.category.__name__}: ") + str(warning.message)


def _say(kind: str, message: str) -> None:
    print(f"{_PROGRAM}: {kind}: {' '.join(message.split())}", file=sys.stderr)
