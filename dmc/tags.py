"""Stable names by which a store knows dmc's own classes, so that the code can be renamed freely."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Tags:
    """What a study's identity calls a class or function, and the fields of its instances."""

    name: str
    fields: Mapping[str, str] = field(default_factory=dict)
    unless_default: Mapping[str, str] = field(default_factory=dict)


def stored_as(
    name: str,
    fields: Mapping[str, str] | None = None,
    *,
    unless_default: Mapping[str, str] | None = None,
) -> Callable[[T], T]:
    """Tag a dataclass or a function that can be part of a study. A released tag never changes.

    `fields` gives the tag of each attribute: after a rename, edit the key and keep the value. A
    field that is added after a release goes in `unless_default`. It then counts only when it is not
    at its default, so stores made without it still know their study.
    """

    def attach(target: Any) -> Any:
        target._stored_as = Tags(name, fields or {}, unless_default or {})
        return target

    return attach


def stored_name(target: Any) -> str:
    """The tag of a class or function, or else its name. A subclass does not inherit the tag."""
    tags = getattr(target, "__dict__", {}).get("_stored_as")
    return str(tags.name if tags else target.__name__)


def tags_of(cls: type) -> Tags:
    """The tags of a class's fields, inherited ones included."""
    fields: dict[str, str] = {}
    unless_default: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        if tags := vars(base).get("_stored_as"):
            fields |= tags.fields
            unless_default |= tags.unless_default
    return Tags(stored_name(cls), fields, unless_default)
