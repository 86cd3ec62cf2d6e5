"""A build hook that puts the workflow in the wheel, for `meshless-modes reproduce`."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = (
    "Snakefile",
    "config/*.yaml",
    "envs/environment.yaml",
    "profiles/*/*.yaml",
    "workflow/report/*",
    "workflow/rules/*.smk",
    "workflow/schemas/*.yaml",
    "workflow/scripts/*.py",
)


class BundleWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install runs the checkout's own files.
        if version == "editable":
            return
        for pattern in BUNDLED:
            for file in Path(self.root).glob(pattern):
                inside = file.relative_to(self.root).as_posix()
                build_data["force_include"][str(file)] = f"meshless_modes/bundled/{inside}"
