"""Everything public that has a docstring of its own, by the name that a user would give it."""

import inspect
from functools import cached_property

import xarray as xr

import dmc

ACCESSOR = "Dataset.dmc"


def exported():
    """The functions and classes in each public module's `__all__`, and the accessor's class."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (dmc, dmc.models, dmc.report)
        for name in module.__all__
    }
    found[ACCESSOR] = type(xr.Dataset().dmc)
    return {name: value for name, value in found.items() if callable(value)}


def members(owner):
    """The public methods and properties that dmc, and not a library's base class, defines."""
    return {
        name: member
        for base in reversed(owner.__mro__)
        if base.__module__.startswith("dmc.")
        for name, member in vars(base).items()
        if not name.startswith("_")
        and (inspect.isroutine(member) or isinstance(member, property | cached_property))
    }


def public_objects():
    found = exported()
    for prefix, owner in list(found.items()):
        if isinstance(owner, type):
            found |= {f"{prefix}.{name}": getattr(owner, name) for name in members(owner)}
    return found
