"""Nouns and verbs that agree with a number."""

from typing import SupportsIndex


def counted(count: SupportsIndex, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def verb(count: SupportsIndex, singular: str, plural: str) -> str:
    return singular if count == 1 else plural
