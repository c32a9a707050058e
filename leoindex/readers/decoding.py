"""Text in any encoding, with any line ending, as UTF-8 with line feeds."""

from __future__ import annotations

import codecs
import re

from leoindex.errors import InputError
from leoindex.readers.request import ReadRequest, excerpt

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# What Western text in code page 1252 does not have: three high bytes in a row, a sign that is rare or
# stands inside a word (another code page's letter), or a sequence that is valid UTF-8.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d\xa4\xa6\xa8\xac\xaf\xb8]"
    rb"|[\xa3\xa5\xb1-\xb3\xb6\xb9\xbc-\xbe][A-Za-z\xc0-\xff]|[\xc2-\xdf][\x80-\x91\x95\x97-\x9f\xa1-\xbf]"
)
_ADVICE = "name its encoding, such as --encoding cp1252, cp1251 or shift_jis, or save it as UTF-8"


def to_utf8(data: bytes, encoding: str | None, request: ReadRequest) -> bytes:
    encoding = encoding or _stated(data)
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            if odd := _NOT_WESTERN.search(data):
                _refuse_binary(data, odd.start())
                raise InputError(f"{_show(data, error.start, 'utf-8')} is not UTF-8; {_ADVICE}") from None
            encoding = "cp1252"
            request.doubt(
                f"the text is not UTF-8, and was read as Windows code page 1252; if "
                f"{_show(data, error.start, encoding)} looks wrong, name the encoding with --encoding"
            )
    if encoding is not None:
        data = _recode(data, encoding)
    if b"\xef" in data:  # files joined end to end have a mark at the start of each
        data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    if b"\r" in data:
        lone = data.count(b"\r") != data.count(b"\r\n")
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if lone else data.replace(b"\r", b"")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    _refuse_binary(data, len(data))
    return data


def _stated(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(head)
    return declared[1].decode() if declared and b"16" not in declared[1] else None


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except (LookupError, TypeError):
        raise InputError(f"{encoding!r} is not a known encoding; try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"line {line} is not valid {encoding}; {_ADVICE}") from None
    except UnicodeError:
        raise InputError(f"the text is not valid {encoding}; {_ADVICE}") from None


def _refuse_binary(data: bytes, reach: int) -> None:
    if (position := data.find(b"\0", 0, reach + 4096)) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"line {line} has a NUL byte: the file is damaged, or is not in a format that is read"
        )


def _show(data: bytes, position: int, encoding: str) -> str:
    start = max(data.rfind(b"\n", 0, position) + 1, position - 30)
    line = data.count(b"\n", 0, position) + 1
    return f"line {line} ({excerpt(data[start : position + 30].splitlines()[0].decode(encoding, 'replace'))})"
