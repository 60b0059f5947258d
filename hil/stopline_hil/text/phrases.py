"""Counts and lists in a sentence."""

from collections.abc import Collection, Iterable, Mapping


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items for a message, which stays short however many there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def named(noun: str, items: Collection[object]) -> str:
    return f"{noun}{'' if len(items) == 1 else 's'} {listed(items)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def left_out(parts: Mapping[str, object]) -> tuple[str, ...]:
    """A note of those `parts` whose value is true, or no note if there are none."""
    texts = [text for text, applies in parts.items() if applies]
    return (f"Left out: {'; '.join(texts)}.",) if texts else ()
