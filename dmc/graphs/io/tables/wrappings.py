"""Take off what programs put round the cells of a table. Every line keeps its number."""

import re

_HEAD = 4096
# Where every opening line has the first form, the second pattern is replaced all through the text.
_LINE_FORMS = [
    # Excel, where ";" separates, saves a comma-separated file as one column and some empty ones.
    (rb"[^;]*[^;\s][, \t][^;]*;++|;++", rb"(?m)(?<!;);++$", b""),
    # Python's pairs: (1, 2) or [1, 2].
    (rb"[(\[][^()\[\],]++,[^()\[\]]++[)\]],?", rb"(?m)^[(\[]|[)\]],?$", b""),
    (rb"[^\s,;|>]+->[^\s,;|]++", rb"-?->", b" -> "),
]
_TUPLE = rb"\((?:[^()\n]++|\([^()\n]*+\))*+\)"
# After any comments, and any isolated vertices, a line starts with two tuples.
_TUPLES = re.compile(
    rb"(?:#.*\n|%b[ \t]*+\n){0,1000}+(?=\([^()\n]*,|\(\()%b[ \t,;|]%b[ \t,;|\n]" % ((_TUPLE,) * 3)
    + rb"|(?:#.*\n)*+\([^()\n]*,[^()\n]*\)[ \t]++[^\s,;|]"
)
_QUOTED_LINE = re.compile(rb'(?m)^"((?:[^"\n]++|"")*+)"$')


def unwrapped(text: bytes, separator: str | None) -> bytes:
    """With a known `separator`, nothing is done that depends on a guess at it."""
    if re.search(rb"(?m)^//[ \t]", text[:_HEAD]):
        text = re.sub(rb"(?m)^//(?=[ \t])", b"#", text)
    if re.search(rb'(?m)(^|[,;\t])="', text[:_HEAD]):  # What makes Excel keep the zeros of 007.
        text = re.sub(rb'(?m)(?<![^,;\t\n])=("[^"\n]*")', rb"\1", text)
    return _without_python(text if separator else _plain_lines(text))


def _plain_lines(text: bytes) -> bytes:
    for form, wrapping, replacement in _LINE_FORMS:
        if has_form(text, form):
            text = re.sub(wrapping, replacement, text)
    if has_form(text, rb'"(?=.*[,;\t])(?:[^"]++|"")*+"'):  # The same, where Excel added quotes.
        text = _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), text)
    return text


def has_form(text: bytes, form: bytes) -> bool:
    """Whether all the opening lines match `form`, but for comments."""
    lines = text[:_HEAD].split(b"\n")[: -1 if len(text) > _HEAD else None]
    lines = [line for line in lines if line and not line.startswith((b"#", b"%"))]
    return bool(lines) and all(re.fullmatch(form, line) for line in lines)


def _without_python(text: bytes) -> bytes:
    """networkx writes lines such as (0, 0) (0, 1) {'weight': 2}. Quote tuples; keep the weight."""
    if _TUPLES.match(text):
        text = re.sub(rb"(?<![^\s,;|])%b" % _TUPLE, rb'"\g<0>"', text)
    if not re.search(rb"[ \t,;]\{('.*)?\}[ \t]*(\n|$)", text[:_HEAD]):
        return text
    start = rb"(?m)^([^{\n]*+)\{(?=.*\}[ \t]*+$)"
    text = re.sub(start + rb"(?:'.*?, )?'weight': (?:np\.\w+\()?([^,})]*).*", rb"\1\2", text)
    return re.sub(start + rb"['}].*", rb"\g<1>1", text)
