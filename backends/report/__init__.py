"""A program for people to read: one HTML page, static figures (`figures`), and lines for a terminal."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...files.atomic import require_writable, write_text
from .descriptions import describe

if TYPE_CHECKING:
    from ..verification import Verification

__all__ = ["describe", "figures", "write_report"]


def write_report(verification: "Verification", path: str | Path) -> None:
    """Write one HTML page that needs no other file and no network. A program that failed gets its page too.

    Args:
        verification: What `verify` or `both_bases` returned.
        path: The file to write.
    """
    from .document import report_page

    require_writable(path)
    write_text(path, report_page(verification))
