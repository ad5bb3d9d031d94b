"""The one place where bytes from users' files become text."""

import codecs
import re

from ivbench.errors import DataError, UsageError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFF_BYTES = 8192
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")

# Statistics cannot tell code pages apart by a lone µ or °, yet that µ is a factor of a million.
# So the code page is the one in which the most units appear.
_CODE_PAGES = ("utf-8", "cp1252", "cp850", "mac-roman", "cp932", "gb18030", "cp949", "cp1251")
_UNIT_SIGNS = re.compile(r"(?<![^\W\d_])(?:[µμ][AVms]|мк?[АВ]|°[CF]|℃)(?![^\W\d_])|[cm]m²")

_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def check_encoding(encoding: str) -> None:
    try:
        "V".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(f"There is no text encoding '{encoding}'. Try utf-8, utf-16 or cp1252.") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with `\\n` line ends and no byte-order marks, from any common encoding or from the one given."""
    try:
        text = data.decode(encoding) if encoding else _detect_and_decode(data)
    except UnicodeError as error:
        raise DataError(f"The file is not {encoding} text ({error}). Give another encoding, or none.") from None
    text = text.rstrip("\x00\x1a")
    start = text[:_SNIFF_BYTES]
    if len(_CONTROL.findall(start)) > 0.02 * len(start):
        raise DataError("The file holds binary data, not text. Export it as text from the program that wrote it.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _detect_and_decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = data[:_SNIFF_BYTES]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return data.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    page = max(_CODE_PAGES, key=lambda page: len(_UNIT_SIGNS.findall(_decode_as(start, page))))
    return _decode_as(data, page)


def _decode_as(data: bytes, page: str) -> str:
    """UTF-8 stands for a file that was edited on two systems, and has some letters in the Western code page."""
    if page == "utf-8":
        return data.decode(page, errors="surrogateescape").translate(_STRAY_BYTES)
    return data.decode(page, errors="replace")
