"""The way in and the way out: every ending becomes one message and an exit status."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

from logist_cli.cli import commands, sas
from logist_cli.cli.requests import build_request
from logist_cli.cli.terminal import Terminal
from logist_cli.common import messages
from logist_cli.common.errors import LogistError, ParseError, suggestion

INTERRUPTED, CLOSED_PIPE = 130, 141


def main() -> NoReturn:
    _leave(run(sys.argv[1:]))


def phglm() -> NoReturn:
    _leave(run(sys.argv[1:], only="phglm"))


def run(arguments: Sequence[str], only: str | None = None) -> int:
    terminal = Terminal()
    debug = "--debug" in arguments
    try:
        with messages.heard_by(terminal), warnings.catch_warnings():
            if not debug:  # the libraries' warnings are for programmers
                warnings.simplefilter("ignore")
            program = commands.command(only) if only else commands.program()
            parsed = program.main(list(arguments), only or "logist", standalone_mode=False)
            if not isinstance(parsed, commands.Invocation):  # --help or --version
                return 0
            words = [*filter(None, [only]), *arguments]
            request = build_request(
                parsed.command, parsed.flags, parsed.statements, parsed.data, parsed.saved_model, words
            )
            terminal.quiet, debug = request.options.quiet, request.options.debug
            # Before numpy loads, this saves BLAS from starting threads that would never be used.
            os.environ["OPENBLAS_NUM_THREADS"] = "1"
            gc.disable()  # importing makes a great many objects, and no garbage
            from logist_cli.analysis.commands import carry_out

            gc.freeze()
            gc.enable()
            status = carry_out(request, terminal)
            terminal.flush()
            return status
    except (Exception, KeyboardInterrupt) as error:
        return _report(error, terminal, debug)
    finally:
        terminal.clear_progress()


def _report(error: BaseException, terminal: Terminal, debug: bool) -> int:
    with suppress(OSError):  # end on a whole row, if rows were on their way out
        terminal.flush()
    if debug:
        import traceback

        terminal.write_error("".join(traceback.format_exception(error)).rstrip())
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE
    if isinstance(error, KeyboardInterrupt | click.Abort):
        terminal.write_error("logist: interrupted")
        return INTERRUPTED
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        terminal.write_error(error.format_message())
        return 2
    terminal.say("error", _message(error))
    if isinstance(error, ParseError):
        terminal.point_at(error)
    return error.status if isinstance(error, LogistError) else 2 if isinstance(error, click.UsageError) else 1


def _message(error: BaseException) -> str:
    if isinstance(error, LogistError):
        return str(error)
    if isinstance(error, click.NoSuchOption) and error.option_name.lstrip("-") in sas.UNSUPPORTED:
        return f"SAS's option {error.option_name.lstrip('-')} is not supported. Remove it."
    if isinstance(error, click.UsageError):
        message = error.format_message()
        advice = suggestion(message.split("'")[1], commands.ABOUT) if message.startswith("No such command '") else ""
        return f"{message}{advice} See {error.ctx.command_path if error.ctx else 'logist'} --help."
    if isinstance(error, MemoryError):
        return "Out of memory. Give a smaller --memory, so that more of the data go to scratch disk."
    if isinstance(error, OSError):
        return (
            f"Cannot {'use ' + str(error.filename) if error.filename else 'read or write'}: {error.strerror or error}."
        )
    return (
        f"This is a fault in logist ({type(error).__name__}: {error}). Run again with --debug, "
        "and report what it prints."
    )


def _leave(status: int) -> NoReturn:
    """Everything is written by now. Taking numpy and Arrow down in order would only cost time."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    os._exit(status)
