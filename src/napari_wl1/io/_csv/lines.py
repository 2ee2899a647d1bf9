"""The lines of a text, as offsets into its bytes. A million Python strings would cost more than parsing them does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_SAMPLE = 300  # So many lines, spread over the file, decide how it is read.
_MOST_PADDING = 20
_STARTS_A_ROW = np.array([32 < code < 127 and chr(code) not in "#%/" for code in range(256)])
_COMMENT = re.compile(r"[\s\ufeff]*(#(?!N/?A\b|[A-Z/0]+[!?])|%|//|\"?sep=)", re.I)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def spread(items: np.ndarray) -> np.ndarray:
    """A few hundred of the items, in order. Steps of the golden ratio keep clear of any period in them."""
    if len(items) <= _SAMPLE:
        return items
    return items[np.unique((np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * len(items)).astype(int))]


@dataclass(frozen=True, eq=False)
class Lines:
    """A line with a quoted line break takes in the next ones, which then have no text and a negative end."""

    text: bytes  # UTF-8, with line feeds
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, text: str) -> "Lines":
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        encoded = text.encode() + b"\n"
        ends = np.flatnonzero(np.frombuffer(encoded, np.uint8) == ord("\n"))
        lines = cls(encoded, np.concatenate([[0], ends[:-1] + 1]), ends)
        for first, last in pairwise(np.flatnonzero(lines.count('"') % 2).tolist() if '"' in text else ()):
            opens = re.search(r'(^|[,;\t|])"(?:[^"]|"")*$', lines[first]) and not is_comment(lines[first])
            if opens and re.match(r'(?:[^"]|"")*"($|[,;\t|])', lines[last]):
                ends[first] = ends[last]
                ends[first + 1 : last + 1] = -1
        return lines

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, line: int) -> str:
        return self.text[self.starts[line] : max(0, self.ends[line])].decode()

    def each(self, lines: np.ndarray) -> Iterator[str]:
        """The texts of some lines."""
        bounds = zip(self.starts[lines].tolist(), self.ends[lines].clip(0).tolist(), strict=True)
        return (self.text[start:end].decode() for start, end in bounds)

    def joined(self, first: str, lines: np.ndarray) -> bytes:
        """A new first line and some of these, each with its line feed."""
        starts, stops = self.starts[lines], self.ends[lines] + 1
        breaks = np.flatnonzero(starts[1:] != stops[:-1])
        runs = zip(starts[np.append(0, breaks + 1)].tolist(), stops[np.append(breaks, -1)].tolist(), strict=True)
        return b"".join([f"{first}\n".encode(), *(memoryview(self.text)[start:stop] for start, stop in runs)])

    def count(self, character: str) -> np.ndarray:
        """How often each line has an ASCII character."""
        found = np.frombuffer(self.text, np.uint8) == ord(character)
        return np.add.reduceat(found, self.starts, dtype=np.int32)

    def filled(self) -> np.ndarray:
        """The lines that are neither blank nor comments. For most, the first visible character settles it."""
        text, first = np.frombuffer(self.text, np.uint8), self.starts.copy()
        padded = np.flatnonzero(text[first] == ord(" "))
        for _ in range(_MOST_PADDING):
            first[padded] += 1
            padded = padded[text[first[padded]] == ord(" ")]
        filled = _STARTS_A_ROW[text[first]] & (self.ends >= 0)
        filled[:2] = False  # Excel's "sep=;" stands here.
        doubtful = np.flatnonzero(~filled)
        filled[doubtful] = [bool(line.strip("\ufeff").strip()) and not is_comment(line) for line in self.each(doubtful)]
        return np.flatnonzero(filled)
