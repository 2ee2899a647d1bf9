"""The text of an ENVI header: fields of the form `name = value` or `name = {a, b, ...}`."""

import textwrap
from collections.abc import Mapping
from pathlib import Path

from ._text import lines_of

_LONGEST = 2**26  # bytes; anything longer is a data file


def is_header(path: Path) -> bool:
    """Whether a file starts as ENVI headers do. Radiance pictures and Analyze volumes use `.hdr` too."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        lines = _meaningful(lines_of(file.read(4096)))
    return bool(lines) and lines[0][1].upper().startswith("ENVI")


def load(path: Path) -> dict[str, str]:
    """Values by lower-case name, with their braces. Empty values are left out."""
    if not is_header(path) or path.stat().st_size > _LONGEST:
        raise ValueError('It is not an ENVI header, which starts with the line "ENVI".')
    fields = {}
    lines = _meaningful(lines_of(path.read_bytes()))[::-1]
    while lines:
        number, line = lines.pop()
        name, equals, value = (part.strip() for part in line.partition("="))
        if not equals:
            continue
        if not value and lines and lines[-1][1].startswith("{"):
            value = lines.pop()[1]
        if value.startswith("{"):
            parts = [value]
            while "}" not in parts[-1]:
                if not lines:
                    raise ValueError(f"The brace that opens {name!r} on line {number} of its header is never closed.")
                parts.append(lines.pop()[1])
            value = "{" + " ".join(parts)[1:].rpartition("}")[0].strip() + "}"
        else:
            value = value.partition(" ;")[0].strip()
        if text(value):
            fields[" ".join(name.lower().split())] = value
    return fields


def text(value: str) -> str:
    """A value without its braces."""
    return value[1:-1] if value.startswith("{") else value


def items(value: str) -> list[str]:
    """The entries of a list."""
    return [item.strip() for item in text(value).removesuffix(",").split(",")]


def braced(value: str) -> str:
    """Any text as a value in braces."""
    return "{" + " ".join(value.replace("{", "(").replace("}", ")").split()) + "}"


def render(fields: Mapping[str, str]) -> str:
    """A header's text. Very long lists are wrapped, since GDAL stops reading at a line of 10,000 characters."""
    lines = ["ENVI"]
    for name, value in fields.items():
        line = " ".join(f"{name} = {value}".splitlines())
        wrap = len(line) > 4000 and value.startswith("{")
        lines += textwrap.wrap(line, 1000, break_long_words=False, break_on_hyphens=False) if wrap else [line]
    return "\n".join(lines) + "\n"


def _meaningful(lines: list[str]) -> list[tuple[int, str]]:
    """Numbered lines, without blanks and comments."""
    stripped = enumerate((line.strip() for line in lines), 1)
    return [(number, line) for number, line in stripped if line and not line.startswith(";")]
