"""A study's config: laid over the demo's, checked against the schema, and completed from it."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from difflib import get_close_matches
from functools import cache
from math import isfinite
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator

from meshless_modes.fitting.methods import CHOICES
from meshless_modes.study.planning.plan import K_KEYS
from meshless_modes.support.errors import InputError

DEMO = "config/config.yaml"
SCHEMA = "workflow/schemas/config.schema.yaml"


def complete_config(given: Mapping[str, Any], root: Path) -> dict[str, Any]:
    """Every setting of the study. `root` is the folder that holds the Snakefile."""
    schema = _schema(root)
    config = _complete(overlay(yaml.safe_load((root / DEMO).read_text()), given), schema, "")
    for error in Draft202012Validator(schema).iter_errors(config):
        place = ".".join(str(key) for key in error.absolute_path)
        raise InputError(f"config: {place}: {error.message}")
    for name in config["run"]:
        if name not in config["cases"]:
            raise InputError(
                f"config: run: no case is called {name!r}{_hint(name, config['cases'])}"
            )
    return config


def overlay(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`top` over `base`, as Snakemake does it: mappings merge, and anything else is replaced."""
    merged = dict(base)
    for key, value in top.items():
        both_mappings = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = overlay(base[key], value) if both_mappings else value
    return merged


def read_setting(entry: str, root: Path) -> dict[str, Any]:
    """One `key=value` of a command line. Text stays as typed; lists and mappings are YAML."""
    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: write key=value, and put targets before --config")
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    rule = _schema(root)["properties"].get(key, {})
    if rule.get("type") == "string" or not value:
        return {key: value or None}
    try:
        return {key: yaml.load(value, yaml.BaseLoader)}
    except yaml.YAMLError as error:
        raise InputError(f"--config {key}: not YAML: {' '.join(str(error).split())}") from None


@cache
def _schema(root: Path) -> dict[str, Any]:
    """The file's, with every method in the table of them, and the keys of a case's `regression`."""
    schema = yaml.safe_load((root / SCHEMA).read_text())
    keys = schema["properties"]["cases"]["additionalProperties"]["properties"]
    for key in K_KEYS.values():
        keys.setdefault(key, keys["pooled_k"])
    for rule in (keys["method"], schema["properties"]["sweep"]["properties"]["method"]["items"]):
        rule["enum"] = list(CHOICES)
    # They have no defaults, so that what a case leaves out is the study's.
    keys["regression"]["properties"] = {
        key: {word: value for word, value in rule.items() if word != "default"}
        for key, rule in schema["properties"]["regression"]["properties"].items()
    }
    return schema


def _complete(value: Any, schema: dict[str, Any], place: str) -> Any:
    """`value` with its defaults filled in and its numbers read. Unknown keys are refused."""
    if isinstance(value, list):
        return [_complete(item, schema.get("items", {}), place) for item in value]
    if not isinstance(value, Mapping):
        return _typed(value, schema, place)
    known, others = schema.get("properties", {}), schema.get("additionalProperties", {})
    completed = {key: deepcopy(rule["default"]) for key, rule in known.items() if "default" in rule}
    for key, item in value.items():
        if others is False and key not in known:
            raise InputError(f"config: unknown key '{place}{key}'{_hint(key, known)}")
        completed[str(key)] = item
    return {
        key: _complete(item, known.get(key, others), f"{place}{key}.")
        for key, item in completed.items()
    }


def _typed(value: Any, schema: dict[str, Any], place: str) -> Any:
    """YAML reads 1e-6 as text, and `--config` reads every nested value as text."""
    types = schema.get("type", [])
    if "null" in types and value == "null":
        return None
    if "boolean" in types and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    if "number" not in types and "integer" not in types:
        return str(value) if "string" in types and type(value) is int else value
    if isinstance(value, str):
        with suppress(ValueError):
            value = int(value) if value.isdigit() else float(value)
    if isinstance(value, float) and not isfinite(value):
        raise InputError(f"config: {place.rstrip('.')}: {value} is not a finite number")
    # One spelling for each number, so that 4.0 in place of 4 reruns nothing.
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _hint(key: object, known: Mapping[str, Any]) -> str:
    close = get_close_matches(str(key), list(known), n=1)
    return f"; did you mean '{close[0]}'?" if close else f"; choose from {', '.join(known)}"
