"""Any text file as UTF-8 with plain line ends, and any name in one spelling."""

import codecs
import re
import unicodedata

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import MAX_BYTES, line_at
from dmc.graphs.io.request import Request, option

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    "cp1252",
    "cp1251",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
    "cp1253",
    "cp1255",
    "cp1256",
]
_ENOUGH_BYTES = 200  # On fewer, a guess between code pages is often wrong.
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)""")
_COMMENT = re.compile(rb"(?<![^\r\n])(?:%|#+[ \t])[^\r\n]*")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2028": " "}
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_OPTION = option("encoding", "NAME")


def to_utf8(data: bytes, request: Request) -> bytes:
    """Decode `data` and encode it again. Every line keeps its number."""
    encoding = _marked(data) or request.encoding or _wide(data)
    if encoding:
        data = _decode(data, encoding).encode()
    if len(_CONTROL.findall(head := data[:4096])) > 2 + len(head) // 100:
        raise DmcError("it holds binary data, not text; give a file in a supported format.")
    if not data.isascii():
        data = data if encoding else _from_unmarked(data, request)
        for character, plain in _INVISIBLE.items():
            data = data.replace(character.encode(), plain.encode())
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.replace(b"\x00", b"").removesuffix(b"\x1a")
    if re.match(rb"\s*```", data):  # As copied from a chat or a README.
        data = re.sub(rb"(?m)^```.*", b"", data)
    if not data or data.isspace():
        raise DmcError("it is empty; check the export or download that made it.")
    if len(data) > MAX_BYTES:
        raise DmcError("it is larger than the limit of 4 GiB; give a part of the network.")
    return data


def clean_name(name: str) -> str:
    """Without outer spaces, and with accents composed, which macOS stores apart."""
    if name.isascii():
        return name.strip()
    return unicodedata.normalize("NFC", name.replace("\xa0", " ")).strip()


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, known by where its zero bytes fall."""
    head = data[:4096]
    zeros = [head[place::4].count(0) > len(head) / 10 for place in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise DmcError(
            f"the encoding {encoding!r} is unknown; give one such as cp1252 with {_OPTION}."
        ) from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode("latin-1").count("\n") + 1
        raise DmcError(
            f"line {line} is not valid {encoding}; give the right encoding with {_OPTION}."
        ) from None


def _from_unmarked(data: bytes, request: Request) -> bytes:
    declared = _DECLARATION.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _decode(data, declared[1].decode()).encode()
    try:
        data.decode()
    except UnicodeDecodeError as error:
        start = error.start
    else:
        return data
    if _COMMENT.sub(b"", data).isascii():
        return data.decode(errors="replace").encode()
    text, encoding = _guess(data, start)
    request.notify(
        f"Line {line_at(data, start)} is not UTF-8, so the encoding was guessed as {encoding}; "
        f"if names look wrong, give {_OPTION}."
    )
    return text.encode()


def _guess(data: bytes, start: int) -> tuple[str, str]:
    first = data.rfind(b"\n", 0, max(0, start - 2**16)) + 1
    sample = data[first : data.find(b"\n", start + 2**16) + 1 or None]
    as_utf8 = sample.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", as_utf8))
    # A file that was edited in two encodings must still spell each name in one way.
    if len(re.findall("[^\x00-\x7f]", as_utf8)) >= 2 * strays:
        return data.decode(errors="surrogateescape").translate(_WESTERN), "UTF-8 with some cp1252"
    # Western names have single accented letters; other scripts have runs of high bytes.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_runs < len(re.findall(rb"[\x80-\xff]", sample)):
        return data.decode("ascii", "surrogateescape").translate(_WESTERN), "cp1252"
    for encoding in _likely_code_pages(sample):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    raise DmcError(
        f"line {line_at(data, start)} is not UTF-8, and too little text shows which encoding it "
        f"is; give one such as cp1251, gbk, cp932 or cp949 with {_OPTION}."
    )


def _likely_code_pages(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)))
    matches = [match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)]
    return matches if len(words) >= _ENOUGH_BYTES or len(matches) == 1 else []
