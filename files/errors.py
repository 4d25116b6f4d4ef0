"""The errors by which ionmux refuses an input or a request, and the warning by which it remarks on one."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

FULL_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(ValueError):
    """An input or request is refused. The message names the place, the value and the remedy."""


class InvalidProgram(InputError):
    """A circuit, placement, schedule or pulse program breaks a rule of its level."""


class InputNotice(UserWarning):
    """An input was accepted, but not all of it was used, or not as written."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f'Did you mean "{by_lower_case[nearest[0]]}"?'
    return f"Choose from: {', '.join(by_lower_case.values())}."


@contextmanager
def located(place: object, kind: type[InputError] = InputError) -> Iterator[None]:
    """A refusal from within the block is raised again as this kind, starting with the place."""
    try:
        yield
    except InputError as error:
        raise kind(f"{place}: {error}") from None
