"""The columns of a long table: which say where a row belongs, and which are its outputs."""

import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown
from dmc.numerics.arrays import Ints
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS

_REPLICATE_NAMES = (
    *("replicate", "replication", "repetition", "rep", "repno", "idrep", "dataset"),
    *("sim", "simulation", "iteration", "iter"),
)
_ESTIMATOR_NAMES = ("estimator", "method")
_MOST_LEVELS = 100


@dataclass(frozen=True)
class Roles:
    """The names of the columns that give a row's cell, replicate and estimator."""

    grid: list[str]
    replicate: str | None
    estimator: str | None

    @property
    def keys(self) -> list[str]:
        return [name for name in (*self.grid, self.replicate, self.estimator) if name is not None]

    def outputs(self, frame: pd.DataFrame) -> list[str]:
        return [name for name in frame if name not in (*self.keys, STATUS, ESTIMATOR_STATUS)]


def tidied(frame: Any) -> pd.DataFrame:
    """A pandas copy with text for headings, a named index as columns, and no empty rows."""
    if not isinstance(frame, pd.DataFrame) and hasattr(frame, "to_pandas"):
        frame = frame.to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise DmcError(
            f"frame is a {type(frame).__name__}; give a DataFrame, such as pandas.read_csv returns."
        )
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    frame.columns = [str(name) for name in frame.columns.to_flat_index()]
    if twice := frame.columns[frame.columns.duplicated()].tolist():
        raise DmcError(f"Several columns are called {twice[0]!r}; give each its own name.")
    frame = frame.dropna(how="all")
    if frame.empty:
        raise DmcError("The table has no rows; give one row for each replicate.")
    return frame


def find_roles(
    frame: pd.DataFrame,
    replicate: str | None,
    by: str | Sequence[str] | None,
    estimator: str | None,
) -> Roles:
    grid = list(dict.fromkeys([by] if isinstance(by, str) else [] if by is None else by))
    for name in (*grid, replicate, estimator):
        if name is not None and name not in frame:
            raise unknown("column", name, frame.columns)
    if estimator is None:
        estimator = _first_named(frame, _ESTIMATOR_NAMES, [replicate])
    if replicate is None:
        replicate = _first_named(frame, _REPLICATE_NAMES, [*grid, estimator])
    if replicate is not None and replicate in (*grid, estimator):
        raise DmcError(f"Column {replicate!r} numbers the replicates; give it no other role.")
    if replicate is None and estimator is not None:
        raise DmcError(
            "No column says which rows analyse the same data set; name the one that numbers the "
            f"replicates (--replicate), from {', '.join(frame.columns)}."
        )
    roles = Roles([name for name in grid if name != estimator], replicate, estimator)
    if not roles.outputs(frame):
        raise DmcError("No column is left for the estimates; name only the design's in by (--by).")
    return roles


def _first_named(frame: pd.DataFrame, usual: Sequence[str], taken: Sequence[Any]) -> str | None:
    free = {name.strip().lower(): name for name in frame.columns if name not in taken}
    return next((str(free[name]) for name in usual if name in free), None)


def labels_of(column: pd.Series) -> tuple[Ints, NDArray[Any]]:
    """Each row's index among the column's distinct values, and those values.

    Numbers are sorted, and whole ones are integers. Text keeps the order of the table. A parameter
    that does not apply to some cells has the label "NA" there.
    """
    column = column.infer_objects()
    if column.isna().any():
        column = column.astype(object).map(lambda value: "NA" if pd.isna(value) else text_of(value))
    numeric = column.dtype.kind in "biuf"
    ordered = numeric or isinstance(column.dtype, pd.CategoricalDtype)
    codes, distinct = pd.factorize(column, sort=ordered)
    labels = distinct.tolist()
    if not all(isinstance(label, bool | int | float) for label in labels):
        texts = [text_of(label) for label in labels]
        _warn_of_look_alikes(str(column.name), texts)
        return codes, np.array(texts)
    whole = all(
        type(label) is float and label.is_integer() and abs(label) < 2**53 for label in labels
    )
    return codes, np.array(labels, int if whole else None)


def _warn_of_look_alikes(name: str, labels: list[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if len(plain) > 1 and (first := seen.setdefault(plain, label)) != label:
            warnings.warn(
                f"Column {name!r} has both {first!r} and {label!r}, which are kept apart. If they "
                "are one value, spell them alike.",
                stacklevel=4,
            )
            return


def text_of(label: Any) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def values_of(column: pd.Series) -> NDArray[Any]:
    """An output as floats with NaN for missing, or as text with ""."""
    column = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    if column.dtype.kind in "biuf":
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    missing = column.isna() | (column == "")
    if column.dtype.kind == "O":
        numbers = pd.to_numeric(column.astype(object).mask(missing), errors="coerce")
        words = column[numbers.isna() & ~missing]
        if words.empty:
            return np.asarray(numbers.to_numpy(float))
        if len(words) < numbers.count():
            warnings.warn(
                f"Column {column.name!r} is read as text, because row {words.index[0] + 1} holds "
                f"{words.iloc[0]!r}. If it is numbers, leave a missing one empty or write NA.",
                stacklevel=4,
            )
    return np.asarray(column.astype(object).map(str).mask(missing, "").to_numpy(object))


def refuse_repeats(frame: pd.DataFrame, roles: Roles, position: Ints) -> None:
    """`position` is each row's place in the results, which no two may share."""
    repeats = np.flatnonzero(pd.Series(position).duplicated())
    if not len(repeats):
        return
    first, second = frame.index[position == position[repeats[0]]][:2]
    where = ", ".join(f"{name} = {text_of(frame.at[first, name])}" for name in roles.keys)
    more = f" ({len(repeats):,} rows repeat an earlier one)" if len(repeats) > 1 else ""
    if lacking := _separating(frame, roles):
        named = ",".join([*roles.grid, *lacking])
        remedy = f"name every column of the design in by (--by {named})"
    else:
        remedy = "remove the repeats, or name the column that tells them apart in by (--by)"
    raise DmcError(f"Rows {first + 1} and {second + 1} are both {where}{more}; {remedy}.")


def _separating(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """Columns of few values that would leave no row repeated."""
    few = min(_MOST_LEVELS, len(frame) // 2)
    found = [name for name in roles.outputs(frame) if 1 < frame[name].nunique(dropna=False) <= few]
    if frame.duplicated([*roles.keys, *found]).any():
        return []
    for name in reversed(found.copy()):
        if not frame.duplicated([*roles.keys, *(other for other in found if other != name)]).any():
            found.remove(name)
    return found


def warn_of_pooled_factors(frame: pd.DataFrame, roles: Roles, cell: Ints) -> None:
    """A design factor that is not in `by` would be averaged over, with no repeated row to show it.

    An outcome differs from row to row by chance. A factor's values are all about equally frequent,
    or else come in long runs.
    """
    for name in roles.outputs(frame):
        codes, distinct = pd.factorize(frame[name])
        if not 1 < len(distinct) <= min(_MOST_LEVELS, len(frame) // 10) or (codes < 0).any():
            continue
        within = pd.Series(codes).groupby(cell)
        if (within.nunique() == 1).all():
            continue
        counts = np.bincount(codes)
        runs = np.count_nonzero(within.diff().fillna(0))
        by_chance = len(frame) * (1 - ((counts / len(frame)) ** 2).sum())
        if counts.min() == counts.max() or (by_chance > 20 and runs < by_chance / 10):
            warnings.warn(
                f"Column {name!r} looks like a factor of the design, and its {len(distinct)} "
                "values are pooled. To keep them apart, add it to by (--by).",
                stacklevel=3,
            )
