"""What a program can rely on, as plain data. Run as a script, it prints that of a checkout."""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

import meshless_modes as mm
from meshless_modes.cli.main import main


def parameters(function):
    """Each as its name, whether it may be given by place, and its default."""
    return [
        [
            one.name,
            one.kind != one.KEYWORD_ONLY,
            None if one.default is one.empty else repr(one.default),
        ]
        for one in inspect.signature(function).parameters.values()
    ]


def python_names():
    found = {}
    for name in mm.__all__:
        item = getattr(mm, name)
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        found[name] = parameters(item) if callable(item) and not is_error else []
        if inspect.isclass(item) and not is_error:
            fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
            for member in {*dir(item), *(field.name for field in fields)}:
                if not member.startswith("_"):
                    value = getattr(item, member, None)
                    found[f"{name}.{member}"] = parameters(value) if callable(value) else []
    return found


def flags():
    for name, command in main.commands.items():
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {one}" for one in getattr(option.type, "choices", ()))


def config_keys(schema, above=""):
    nested = schema.get("additionalProperties")
    for key, entry in (schema.get("properties", {}) | ({"*": nested} if nested else {})).items():
        yield f"{above}{key} = {entry.get('default')}"
        yield from (f"{above}{key}: {choice}" for choice in entry.get("enum", ()))
        yield from config_keys(entry, f"{above}{key}.")


def rule_names(root):
    """As Snakemake lists them, since a loop makes some."""
    command = [sys.executable, "-m", "snakemake", "--list-rules", "--snakefile", root / "Snakefile"]
    with TemporaryDirectory() as folder:
        listed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return re.findall(r"^\w+", listed.stdout, re.M)


def surface(root):
    schema = yaml.safe_load((root / "workflow/schemas/config.schema.yaml").read_text())
    return {
        "python": dict(sorted(python_names().items())),
        "flags": sorted(flags()),
        "config": sorted(config_keys(schema)),
        "targets": sorted(re.findall(r"^([a-z-]+):", (root / "Makefile").read_text(), re.M)),
        "rules": sorted(rule_names(root)),
    }


if __name__ == "__main__":
    print(
        yaml.safe_dump(
            json.loads(json.dumps(surface(Path(sys.argv[1]).resolve()))), default_flow_style=None
        )
    )
