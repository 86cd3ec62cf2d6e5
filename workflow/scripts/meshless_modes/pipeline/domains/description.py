"""Domains written as plain data, for a config or a YAML or JSON file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.model.geometry.bodies import Cylinder, Surface
from meshless_modes.model.geometry.domains import Ball, Box, Domain, Polygon
from meshless_modes.pipeline.domains.motion import read_motion
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName, read_yaml

FORMS = {
    "box": "[[lower corner], [upper corner]]",
    "ball": "{centre: [x, y], radius: r}",
    "polygon": "[[x, y], [x, y], [x, y], ...]",
    "cylinder": "{start: [x, y, z], end: [x, y, z], radius: r}",
    "stl": "a file's name, or {file: name, scale: s}",
}
MOTION_FORM = "a CSV file's name, or {file: name, pivot: [x, y]}"
OTHER_KEYS = ("obstacles", "motion", "walls")


def parse_domain(spec: dict[str, Any], folder: PathName = ".") -> Domain:
    """One of the shapes in `FORMS`, less an optional list of such `obstacles`.

    For example {"box": [[0, 0], [2, 1]], "obstacles": [{"ball": {"centre": [1, 0], "radius": 1}}]}.
    An obstacle may have a `motion`, and the domain's own box `walls`, such as [y-, y+].
    The names of files count from `folder`.
    """
    if isinstance(spec, dict) and "motion" in spec:
        raise InputError("domain.motion: only an obstacle can move")
    if not isinstance(spec, dict) or "walls" not in spec:
        return _parse(spec, "domain", Path(folder))
    shape = {key: value for key, value in spec.items() if key != "walls"}
    domain = _parse(shape, "domain", Path(folder))
    if not isinstance(domain, Box):
        raise InputError("domain.walls: only a box has faces: give other walls as obstacles")
    walled = partial(Box, *domain.bounds, domain.obstacles, walls=spec["walls"] or ())
    return _built("domain.walls", "a list of faces", walled)


def read_domain(path: PathName) -> Domain:
    """`parse_domain` on a YAML or JSON file, with any other files beside it."""
    spec = read_yaml(path)
    try:
        return parse_domain(spec, Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def domain_files(spec: Any, folder: PathName = ".") -> list[Path]:
    """The files that a domain names. One that is malformed is left for `parse_domain` to refuse."""
    if not isinstance(spec, dict):
        return []
    named = [spec[key] for key in ("stl", "motion") if key in spec]
    names = [one.get("file") if isinstance(one, dict) else one for one in named]
    files = [Path(folder, Path(name).expanduser()) for name in names if isinstance(name, str)]
    obstacles = spec.get("obstacles")
    for obstacle in obstacles if isinstance(obstacles, list) else []:
        files += domain_files(obstacle, folder)
    return files


def _parse(spec: Any, place: str, folder: Path) -> Domain:
    if not isinstance(spec, dict):
        raise InputError(f"{place} must be a mapping such as {{box: {FORMS['box']}}}")
    if unknown := [key for key in spec if key not in (*FORMS, *OTHER_KEYS)]:
        raise InputError(
            f"{place} has the unknown key {unknown[0]!r}: use {', '.join(FORMS)}, "
            + " or ".join(OTHER_KEYS)
        )
    if "walls" in spec:
        raise InputError(f"{place}.walls: every face of an obstacle is a wall already")
    shapes = [key for key in spec if key in FORMS]
    if len(shapes) != 1:
        raise InputError(f"{place} needs exactly one of {', '.join(FORMS)}")
    listed = spec.get("obstacles") or []
    if not isinstance(listed, list):
        raise InputError(f"{place}.obstacles must be a list")
    obstacles = [_parse(item, f"{place}.obstacles[{at}]", folder) for at, item in enumerate(listed)]
    (shape,) = shapes
    body = _built(
        f"{place}.{shape}", FORMS[shape], lambda: _shape(shape, spec[shape], obstacles, folder)
    )
    if "motion" not in spec:
        return body
    return _built(f"{place}.motion", MOTION_FORM, lambda: _moving(body, spec["motion"], folder))


def _built(place: str, form: str, build: Callable[[], Domain]) -> Domain:
    try:
        return build()
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{place} must be {form}, in numbers") from None


def _shape(shape: str, value: Any, obstacles: list[Domain], folder: Path) -> Domain:
    # Converted here because YAML reads a number such as 1e-3 as text.
    if shape == "ball":
        centre, radius = _numbers(value, "centre", "radius")
        return Ball(centre, float(radius.item()), obstacles)
    if shape == "cylinder":
        start, end, radius = _numbers(value, "start", "end", "radius")
        return Cylinder(start, end, float(radius.item()), obstacles)
    if shape == "stl":
        file, scale = _file_with(value, "scale", folder)
        return Surface.from_stl(file, 1 if scale is None else float(scale), obstacles)
    if shape == "box":
        lower, upper = np.array(value, float)
        return Box(lower, upper, obstacles)
    return Polygon(np.array(value, float), obstacles)


def _moving(body: Domain, value: Any, folder: Path) -> Domain:
    file, pivot = _file_with(value, "pivot", folder)
    return read_motion(file, body, None if pivot is None else np.array(pivot, float))


def _numbers(value: Any, *keys: str) -> list[np.ndarray]:
    if set(value) != set(keys):
        raise ValueError
    return [np.array(value[key], float) for key in keys]


def _file_with(value: Any, option: str, folder: Path) -> tuple[Path, Any]:
    """A file that is named alone, or in a mapping with one option."""
    entries = value if isinstance(value, dict) else {"file": value}
    if set(entries) - {"file", option}:
        raise ValueError
    return folder / Path(entries["file"]).expanduser(), entries.get(option)
