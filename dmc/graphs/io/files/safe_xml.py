"""XML parsing that expands no entities, fetches nothing and bounds the depth."""

from collections.abc import Callable
from xml.parsers import expat

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import MAX_NESTING, check_nesting

Attributes = dict[str, str]


class XmlReader:
    """Calls `open` and `close` for each element, with `path` ending in its name less any prefix."""

    def __init__(self, encoding: str | None = "utf-8") -> None:
        self.path: list[str] = []
        self._parser = expat.ParserCreate(encoding)
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._check_doctype

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def open(self, tag: str, attributes: Attributes) -> None:
        """An element starts."""

    def close(self, tag: str) -> None:
        """An element ends."""

    def send_text(self, receiver: Callable[[str], None] | None) -> None:
        self._parser.CharacterDataHandler = receiver

    def parse(self, text: bytes) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            raise DmcError(
                f"line {error.lineno} is not well-formed XML ({expat.ErrorString(error.code)}, "
                f"at column {error.offset + 1}); mend it or export the file again."
            ) from None

    def _start(self, name: str, attributes: Attributes) -> None:
        self.path.append(name.rpartition(":")[2])
        if len(self.path) > MAX_NESTING:
            check_nesting(len(self.path), self.line)
        self.open(self.path[-1], attributes)

    def _end(self, name: str) -> None:
        self.close(self.path[-1])
        self.path.pop()

    def _check_doctype(self, name: str, system: str | None, public: str | None, own: bool) -> None:
        if own:
            raise DmcError(
                f"line {self.line} has a DOCTYPE that can declare XML entities, which are refused; "
                "remove it."
            )


def check_xml(text: bytes) -> None:
    """Refuse XML that is not safe to hand to another parser."""
    XmlReader(encoding=None).parse(text)
