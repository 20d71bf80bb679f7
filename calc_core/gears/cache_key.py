"""Parts of a bench file as the key of a cache."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from bench_config.schema.section import Section

_Section = TypeVar("_Section", bound=Section)


@dataclass(frozen=True)
class CacheKey(Generic[_Section]):
    """Makes a `section` hashable. Keys are equal if the values are, and the same ones are given."""

    texts: tuple[str, ...]
    section: _Section = field(compare=False)


def cache_key(section: _Section, include: set[str] | None = None) -> CacheKey[_Section]:
    """The key of a section, or of those of its fields that are in `include`."""
    texts = (
        section.model_dump_json(include=include, exclude_unset=only_given, warnings=False)
        for only_given in (False, True)
    )
    return CacheKey(tuple(texts), section)
