"""JSON, which is read as the same lists and dicts would be in Python."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import check_nesting
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.objects import listing_of
from dmc.graphs.io.request import Request


def read_json(text: bytes, request: Request) -> Listing:
    listing = listing_of(_parsed(text), request, first=1)
    return (
        listing
        if "JSON" in listing.format
        else replace(listing, format=f"{listing.format} in JSON")
    )


def _parsed(text: bytes) -> Any:
    text = re.sub(rb"(?m)^[ \t]*+(//|#).*", b"", text)
    marks = np.frombuffer(re.sub(rb'(?s)"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', b"", text), np.uint8)
    depths = np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1))
    check_nesting(int(depths.max(initial=0)), None)
    if np.count_nonzero(depths == 0) > 1:  # JSON Lines, with one edge on each.
        text = b"[" + re.sub(rb"(?<=[\]}])(?=\s*\n\s*[\[{])", b",", text) + b"]"
    try:
        return json.loads(text.decode())
    except json.JSONDecodeError as error:
        raise DmcError(
            f"line {error.lineno} is not valid JSON ({error.msg}, at column {error.colno}); "
            "mend it or export the file again."
        ) from None
    except ValueError:
        raise DmcError("it has a number of thousands of digits; put quotes round it.") from None
