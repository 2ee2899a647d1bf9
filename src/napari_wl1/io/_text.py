"""Text as people, spreadsheets and Windows save it."""

import codecs
import re
import unicodedata

_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {0xFEFF: None, **{code + 0xFEE0: code for code in range(0x21, 0x7F)}}


def lines_of(content: bytes) -> list[str]:
    """The plain text of a file, split at any line ending."""
    text, encoding = decode(content)
    if encoding in ("cp1252", "latin-1"):  # A few stray bytes do not spoil the rest of a UTF-8 text.
        lenient = content.decode("utf-8-sig", "replace")
        text = lenient if len(re.findall(r"[^\0-\x7f]", lenient)) >= 2 * lenient.count("\ufffd") else text
    return re.split(r"\r*\n|\r", plain(text))


def plain(text: str) -> str:
    """The text with composed accents, without stray byte-order marks, and with ASCII for its full-width forms."""
    return unicodedata.normalize("NFC", text).translate(_PLAIN)


def decode(content: bytes) -> tuple[str, str]:
    """The text and its encoding: UTF-8, UTF-16, UTF-32 or, failing those, Windows' Western code page.

    Text in another code page is garbled, but it encodes to the same bytes again.
    """
    start = content[:200]
    wide = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    wide += [name for at, name in enumerate(("utf-16-be", "utf-16-le")) if start[at::2].count(0) > len(start) / 4]
    for encoding in wide or ["utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8", "cp1252"]:
        try:
            return content.decode(encoding, "replace" if wide else "strict").rstrip("\x1a\0"), encoding
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1").rstrip("\x1a\0"), "latin-1"
