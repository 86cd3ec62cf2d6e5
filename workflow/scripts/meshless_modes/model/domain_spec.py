"""Domains written as plain data, for a config or a YAML or JSON file."""

from typing import Any

import numpy as np

from meshless_modes.model.domains import Ball, Box, Domain, Polygon
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName, read_yaml

FORMS = {
    "box": "[[lower corner], [upper corner]]",
    "ball": "{centre: [x, y], radius: r}",
    "polygon": "[[x, y], [x, y], [x, y], ...]",
}


def parse_domain(spec: dict[str, Any]) -> Domain:
    """One of `box`, `ball` or `polygon`, less an optional list of such `obstacles`.

    For example {"box": [[0, 0], [2, 1]], "obstacles": [{"ball": {"centre": [1, 0], "radius": 1}}]}.
    """
    return _parse(spec, "domain")


def read_domain(path: PathName) -> Domain:
    """`parse_domain` on a YAML or JSON file."""
    spec = read_yaml(path)
    try:
        return parse_domain(spec)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(spec: Any, place: str) -> Domain:
    if not isinstance(spec, dict):
        raise InputError(f"{place} must be a mapping such as {{box: {FORMS['box']}}}")
    if unknown := [key for key in spec if key not in (*FORMS, "obstacles")]:
        raise InputError(
            f"{place} has the unknown key {unknown[0]!r}: use {', '.join(FORMS)} or obstacles"
        )
    shapes = [key for key in spec if key in FORMS]
    if len(shapes) != 1:
        raise InputError(f"{place} needs exactly one of {', '.join(FORMS)}")
    listed = spec.get("obstacles") or []
    if not isinstance(listed, list):
        raise InputError(f"{place}.obstacles must be a list")
    obstacles = [_parse(item, f"{place}.obstacles[{at}]") for at, item in enumerate(listed)]
    (shape,) = shapes
    try:
        return _build(shape, spec[shape], obstacles)
    except InputError as error:
        raise InputError(f"{place}.{shape}: {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"{place}.{shape} must be {FORMS[shape]}, in numbers") from None


def _build(shape: str, value: Any, obstacles: list[Domain]) -> Domain:
    # Converted here because YAML reads a number such as 1e-3 as text.
    if shape == "ball":
        if set(value) != {"centre", "radius"}:
            raise ValueError
        return Ball(np.array(value["centre"], float), float(value["radius"]), obstacles)
    if shape == "box":
        lower, upper = np.array(value, float)
        return Box(lower, upper, obstacles)
    return Polygon(np.array(value, float), obstacles)
