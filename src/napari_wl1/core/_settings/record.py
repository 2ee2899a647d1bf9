"""`Settings` in the metadata of saved results."""

from typing import Any

from .file import unwrap, wrap
from .settings import Settings, resolve, stored_options


def to_record(settings: Settings) -> dict[str, Any]:
    return wrap(stored_options(settings))


def from_record(record: Any) -> Settings:
    return resolve(None, unwrap(record))
