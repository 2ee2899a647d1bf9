"""Text as people, spreadsheets and Windows save it."""

import codecs
import re
import unicodedata

_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {0xFEFF: None, **{code + 0xFEE0: code for code in range(0x21, 0x7F)}}  # stray marks; full-width ASCII


def lines_of(content: bytes) -> list[str]:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, Windows' Western code page, and split at any line ending."""
    text = unicodedata.normalize("NFC", _decode(content)).translate(_PLAIN).rstrip("\x1a\0")
    return re.split(r"\r*\n|\r", text)


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    start = content[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4:
            return content.decode(encoding, "replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")
