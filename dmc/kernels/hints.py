"""Hints to the processor, for deferred kernels. In Python they do nothing."""

from typing import Any


def prefetch(table: Any, row: Any) -> None:
    """Start to fetch a row from memory that will be read soon."""
