"""How a command ends when it does not succeed: a plain message, and an exit status."""

import errno
import math
import signal
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import typer

from workbench.problems import ON_COMMAND_LINE, OUT_OF_MEMORY, Cell, InputError, Problem

BAD_INPUT, CHECK_FAILED, INTERRUPTED = 2, 3, 130
SECONDS_TO_TIDY = 2


@contextmanager
def reporting_problems(as_json: bool = False, to_stderr: bool = True) -> Iterator[None]:
    warnings: Sequence[Problem] = ()
    notes: Sequence[str] = ()
    before = ON_COMMAND_LINE.set(True)
    try:
        yield
        return
    except InputError as error:
        problems, warnings, notes = error.problems, error.warnings, getattr(error, "__notes__", ())
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees the memory that the message needs
        problems = (OUT_OF_MEMORY,)
    except BrokenPipeError:  # whoever was reading the output has stopped, and Typer ends quietly
        raise
    except OSError as error:
        found = f"The operating system reported an error: {error.strerror or error}."
        problems = (Problem(Cell(str(error.filename or "")), found, "Check the name and the folder."),)
        problems = (OUT_OF_MEMORY,) if error.errno == errno.ENOMEM else problems
    except KeyboardInterrupt:
        typer.echo("Stopped. Any earlier report is unchanged.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        ON_COMMAND_LINE.reset(before)
    from workbench.cli.terminal import say, show_problems
    from workbench.reports.json_result import problems_as_json

    show_problems(problems, warnings, to_stderr=to_stderr or as_json)
    for note in notes:
        say(note, to_stderr=to_stderr or as_json)
    if as_json:
        typer.echo(problems_as_json(problems, warnings))
    raise typer.Exit(BAD_INPUT)


def stop_at_warnings(warnings: Sequence[Problem], failures: Sequence[Problem] = ()) -> None:
    """For --strict. Any failed self-checks are reported too."""
    if warnings:
        found, advice = (
            "With --strict, a warning stops the command.",
            "Correct the causes of the warnings, or leave out --strict.",
        )
        raise InputError([Problem(Cell(), found, advice), *failures], warnings)


def exit_if_failed(failures: Sequence[Problem]) -> None:
    from workbench.cli.terminal import show_failures

    if failures:
        show_failures(failures)
        raise typer.Exit(CHECK_FAILED)


def treat_signals_as_ctrl_c() -> None:
    """Treat a stop from a job scheduler or a closed terminal as Ctrl+C, so that no worker or draft file is left."""
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        # A signal often comes twice, to the process and to its group. The second must not interrupt the clean-up.
        if time.monotonic() - last > SECONDS_TO_TIDY:
            last = time.monotonic()
            raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
