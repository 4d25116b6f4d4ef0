"""What the command prints. Results go to standard output; progress, notices and errors to standard error."""

import atexit
import errno
import gc
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..files.errors import FULL_DISK_ERRORS, InputError
from ..files.job_files import protecting_inputs

if TYPE_CHECKING:
    from ..studies import Activity

# FAILED is only for a program that fails verification. The last two are what shells report for those signals.
FAILED, REFUSED, UNEXPECTED, INTERRUPTED, PIPE_CLOSED = 1, 2, 3, 130, 141
_BAD_PATH_ERRORS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENAMETOOLONG, errno.ELOOP)


def say(lines: Iterable[str], *, aside: bool = False) -> None:
    """Print as plain text: a name in a user's file can't move the cursor or set a colour."""
    aside = aside or _output_is_standard_output()
    for line in lines:
        text = "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in line)
        encoding = getattr(sys.stderr if aside else sys.stdout, "encoding", None) or "utf-8"
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=aside)


def _output_is_standard_output() -> bool:
    """Whether `-o` sends the command's file down the pipe, where nothing else may then go."""
    context = click.get_current_context(silent=True)
    if context is None or not isinstance(output := context.params.get("output"), Path):
        return False
    from ..files.atomic import is_standard_output

    return is_standard_output(output)


def note(text: str) -> None:
    say([text], aside=True)


@contextmanager
def status(text: str) -> Iterator[Callable[[float, str], None]]:
    """A bar for the work under way, and a function that sets its fraction and detail. Logs get the text alone."""
    if sys.stderr is None or not sys.stderr.isatty():
        note(text)
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    title, detail = (TextColumn(field, markup=False) for field in ("{task.description}", "{task.fields[detail]}"))
    columns = title, BarColumn(24), TaskProgressColumn(), TimeElapsedColumn(), detail
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        task = bars.add_task(text, total=None, detail="")
        yield lambda fraction, words: bars.update(task, total=1, completed=fraction, detail=words)


class Display(ExitStack):
    """A `progress` callback. Leaving its block removes the last bar."""

    _update: Callable[[float, str], None]

    def __call__(self, activity: "Activity") -> None:
        if activity.fraction is None:
            self.close()
            self._update = self.enter_context(status(activity.task))
        else:
            self._update(activity.fraction, activity.detail)

    def say(self, lines: Iterable[str]) -> None:
        """Print a result between two tasks."""
        self.close()
        say(lines)


def end_with(passed: bool) -> None:
    if not passed:
        raise SystemExit(FAILED)


class Group(click.Group):
    """Turns the library's refusals into a message and an exit status, and its notices into plain lines.

    Python and click end with status 1 on any error that they are left with, so none is left to them.
    """

    def main(self, *args: Any, **kwargs: Any) -> Any:
        gc.set_threshold(50_000)  # By default 7% of a compilation goes on walking objects that all stay alive.
        atexit.register(gc.freeze)  # Nor need they be walked on the way out.
        try:
            with _errors_as_statuses():
                return super().main(*args, **kwargs)
        except click.exceptions.Exit as end:
            sys.exit(end.exit_code)

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _errors_as_statuses():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        said: set[str] = set()

        def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                note(f"Note: {message}")

        # Without a home to write in, matplotlib uses a temporary folder, and says so at length.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        with _errors_as_statuses(), warnings.catch_warnings(), protecting_inputs():
            warnings.showwarning = show_once
            return super().invoke(ctx)


@contextmanager
def _errors_as_statuses() -> Iterator[None]:
    try:
        yield
    except (SystemExit, click.exceptions.Exit, click.UsageError):
        raise
    except BaseException as error:  # A panic in a Rust library is no Exception.
        exit_status, message = _status_and_message(error)
        with suppress(OSError):
            if message:
                note(message)
        _give_up_broken_streams()
        raise click.exceptions.Exit(exit_status) from error


def _status_and_message(error: BaseException) -> tuple[int, str]:
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return INTERRUPTED, "Interrupted. Whole files and saved counts are kept; run the same command to go on."
    if isinstance(error, InputError | click.ClickException):
        return REFUSED, f"Error: {error}"
    if isinstance(error, BrokenPipeError) and _arose_in_printing(error):
        return PIPE_CLOSED, ""
    if isinstance(error, OSError) and error.errno in FULL_DISK_ERRORS:
        place = "what is printed" if _arose_in_printing(error) else error.filename or "a file"
        return REFUSED, f"Error: cannot write {place} ({error.strerror}). Make room, or choose another disk."
    if isinstance(error, OSError) and error.filename and error.errno in _BAD_PATH_ERRORS:
        return REFUSED, f"Error: {error.filename} cannot be used ({error.strerror}). Choose another path."
    if isinstance(error, MemoryError):
        return UNEXPECTED, "Error: out of memory. Use fewer workers, fewer rounds or a larger computer."
    details = "".join(traceback.format_exception(error))
    return UNEXPECTED, f"{details}Error: ionmux has failed unexpectedly. This says nothing about your program."


def _arose_in_printing(error: BaseException) -> bool:
    return any(frame.f_code is click.echo.__code__ for frame, _ in traceback.walk_tb(error.__traceback__))


def _give_up_broken_streams() -> None:
    """Python flushes both streams as it ends, and would fail again with a status of its own."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
