"""Sentences on what was found, merged over the planes or tiles of a job."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

_NUMBER = re.compile(r"[-−]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?")


class Finding(NamedTuple):
    """Sentences that differ in their figures alone."""

    first: str
    parts: int = 1
    varies: bool = False

    def sentence(self, parts: int, noun: str) -> str:
        """The first sentence, qualified unless all that many parts agree with it."""
        where = f"in {self.parts:,} of {parts:,} {noun}" if self.parts < parts else f"in all {parts:,} {noun}"
        if self.varies:
            return f"{self.first.removesuffix('.')} ({where}; the figures are those of the first)."
        return f"{self.first.removesuffix('.')} ({where})." if self.parts < parts else self.first


def keyed(sentences: Mapping[str, str]) -> dict[str, Finding]:
    """One part's sentences, under keys that begin with their topics."""
    return {f"{topic}: {_NUMBER.sub('#', sentence)}": Finding(sentence) for topic, sentence in sentences.items()}


def merged(parts: Iterable[Mapping[str, Finding]]) -> dict[str, Finding]:
    whole: dict[str, Finding] = {}
    for part in parts:
        for key, (first, count, varies) in part.items():
            earlier = whole.get(key, Finding(first, 0))
            whole[key] = Finding(
                earlier.first, earlier.parts + count, earlier.varies or varies or first != earlier.first
            )
    return whole
