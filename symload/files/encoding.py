"""Bytes to text, whatever program saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from symload.errors import SymloadError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 with its five holes filled, so that different bytes always stay different letters.
_WESTERN = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_STRAY_BYTES = {0xDC00 + byte: letter for byte, letter in _WESTERN.items()}
_CODE_PAGES = (*(f"cp{page}" for page in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950")
_SAMPLE = 2**16


def decode(name: str, content: bytes) -> str:
    """The text of a file. Digits and separators are the same in every code page, so numbers never
    depend on the guess that a file which is not Unicode is Western European."""
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise SymloadError(f"{name} is damaged: byte {error.start} is not {encoding.upper()}") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    sample = content[:_SAMPLE]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", sample)) > 2 + len(sample) // 20:
        raise SymloadError(f"{name} is not a table; save it as CSV or xlsx")
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8")
    text = content.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text[:_SAMPLE]))
    if len(re.findall("[^\x00-\x7f]", text[:_SAMPLE])) >= 2 * stray:
        return text.translate(_STRAY_BYTES)
    return _as_western(content)


def misreadings(text: str) -> Iterator[str]:
    """What `decode` makes of this text when it was saved in each of the Windows code pages."""
    for page in _CODE_PAGES:
        with suppress(UnicodeEncodeError):
            yield _as_western(text.encode(page))


def _as_western(content: bytes) -> str:
    return content.decode("latin-1").translate(_WESTERN)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(odd - even) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
