"""How the lines of a text table are cut into cells."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import takewhile

from .cells import content, is_missing, is_value
from .lines import is_comment

ONE_COLUMN = "\x1f"  # No file uses this delimiter.
_NUMERIC = re.compile(r"\s*[-+−]?\d")
_QUOTED = r'"(?:[^"]|"")*"'


def cut(line: str, delimiter: str) -> list[str]:
    """The cells as they were typed. Where spaces part them, each takes the spaces before it."""
    if delimiter != " " and '"' not in line:
        return line.split(delimiter)
    return _cell_pattern(delimiter).findall(delimiter.strip(" ") + line)


def split(line: str, delimiter: str) -> list[str]:
    """The contents of the cells. NumPy, for one, writes its header as a comment."""
    return [content(cell) for cell in cut(line.lstrip("#%/ \t") if is_comment(line) else line, delimiter)]


def delimiter_of(lines: Sequence[str], top: Sequence[str]) -> str:
    """The first delimiter that cuts most of the later lines, and leaves a value in them.

    `lines` are a sample of the whole file, and `top` are its first lines.
    """
    sample = lines[len(lines) // 2 :]
    for delimiter in ";\t|, ":
        rows = [cells for line in sample if len(cells := split(line, delimiter)) > 1]
        fits = 2 * len(rows) >= len(sample) and any(is_value(cell) for cells in rows for cell in cells)
        if fits and delimiter == "\t" and _is_aligned_by_eye(sample):
            return " "
        if fits and not (delimiter == "," and _commas_are_decimal(lines, top)):
            return delimiter
    return ";" if any(";" in line for line in sample) else ONE_COLUMN


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    if delimiter == " ":
        return re.compile(rf"[ \t]*(?:{_QUOTED}|[^ \t]+)")
    return re.compile(rf"[{delimiter}]( *(?:{_QUOTED})?[^{delimiter}]*)")


def _is_aligned_by_eye(lines: Sequence[str]) -> bool:
    """Whether tabs are only part of the white space between the cells."""
    spaced = [line for line in lines if re.search(r"\d {2,}-?\d", line)]
    return bool(spaced) and len({len(line.split()) for line in lines}) == 1


def _commas_are_decimal(lines: Sequence[str], top: Sequence[str]) -> bool:
    """Whether lines such as "1,5" are one number and not two."""
    numeric = [line.strip().replace("−", "-") for line in lines if _NUMERIC.match(line)]
    if all(re.fullmatch(r"([-+]?\d+(,\d+)?(e[-+]?\d+)?\s+)+\S*\d", line, re.I) for line in numeric):
        return bool(numeric)
    if not all(re.fullmatch(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?", line, re.I) for line in numeric):
        return False
    above = [line for line in takewhile(lambda line: not _NUMERIC.match(line), top) if not is_missing(line.strip())]
    if above and len(split(above[-1], ",")) == 2:
        return False
    if any(re.match(r"[^,]*$|.*,0\d|-0,", line) for line in numeric):
        return True
    wholes = [int(line.partition(",")[0]) for line in numeric]
    if sorted(set(wholes)) in (wholes, wholes[::-1]):
        return False
    if above:
        return True
    raise ValueError(
        f"{numeric[0]!r} may be two columns or one number with a decimal comma. Add a line that names the columns."
    )
