"""Nouns and verbs that agree with a number."""


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def verb(count: int, singular: str, plural: str) -> str:
    return singular if count == 1 else plural
