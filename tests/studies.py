"""Running a tiny study as a user would, in a copy of the source where a test edits it."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile

from meshless_modes.study.planning.config import overlay

ROOT = Path(__file__).parents[1]
TINY = {
    "study": "tiny",
    "run": ["jet"],
    "cases": {
        "jet": {
            "snapshots": 64,
            "points": 600,
            "k": [2],
            "welch_segment": 32,
            "sieber": {"filter_length": 6},
            "towne": {"block_size": 32},
            "dmd": {"rank": 20},
            "band": [0.05, 0.3],
        }
    },
}
ERRORS = "results/tiny/errors.csv"
COMMAND = [Path(sys.executable).with_name("meshless-modes"), "reproduce"]
# `python -m snakemake`, which starts in two thirds of the time.
SNAKEMAKE = [
    sys.executable,
    "-c",
    "import gc; gc.set_threshold(20_000); from snakemake.cli import main; main()",
]


def reproduce(folder, *options, **how):
    done = subprocess.run([*COMMAND, *options], cwd=folder, capture_output=True, text=True, **how)
    return done.returncode, done.stdout + done.stderr


def start_process(command, folder, **how):
    """In a group of its own, as a terminal's job is."""
    return subprocess.Popen(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A test run that was started in the background ignores Ctrl-C, and so would this.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **how,
    )


@cache
def snakemake_server():
    script = Path(__file__).with_name("snakemake_server.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, script], text=True, **pipes)


def run_forked(arguments, folder, env):
    """Snakemake's exit status and its output."""
    server = snakemake_server()
    with NamedTemporaryFile("r") as output:
        request = {"arguments": arguments, "folder": str(folder), "env": env, "output": output.name}
        print(json.dumps(request), file=server.stdin, flush=True)
        return int(server.stdout.readline()), output.read()


@dataclass
class TinyStudy:
    """A study in `folder`. Each call lays its own settings over `config`."""

    folder: Path
    config: dict = field(default_factory=lambda: TINY)
    root: Path = ROOT
    launcher: tuple = ()

    @property
    def results(self):
        return self.folder / "results" / self.config["study"]

    @property
    def env(self):
        return os.environ | {"PYTHONPATH": str(self.root / "workflow/scripts")}

    def arguments(self, options, config):
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "config.json").write_text(json.dumps(overlay(self.config, config or {})))
        files = ["--snakefile", self.root / "Snakefile", "--configfile", "config.json"]
        return [*map(str, [*options, *files])]

    def start(self, *options, config=None, brief=False):
        """Snakemake itself, or with `brief` our command."""
        command = [*self.launcher, *(COMMAND if brief else SNAKEMAKE)]
        return start_process(command + self.arguments(options, config), self.folder, env=self.env)

    def run(self, *options, succeeds=True, config=None, brief=False):
        """Everything that Snakemake printed."""
        if brief or self.launcher:
            process = self.start(*options, config=config, brief=brief)
            output, status = process.communicate()[0], process.returncode
        else:
            status, output = run_forked(self.arguments(options, config), self.folder, self.env)
        assert (status == 0) == succeeds, output
        return output

    def pending(self, *targets, config=None):
        """The jobs that a run would start: their rules, each with its log under logs/."""
        output = self.run(*targets, "--dry-run", config=config)
        return re.findall(
            r"^(?:local)?rule (\w+):\n(?:    .*\n)*?    log: .*?logs/(.*)", output, re.M
        )

    def copy(self, folder):
        """The same study, with what it has made so far, in another folder."""
        shutil.copytree(self.folder, folder)
        root = folder / "source" if self.root != ROOT else ROOT
        return TinyStudy(folder, self.config, root)

    def module(self, name):
        """A file of the package, in this study's own copy of the source."""
        assert self.root != ROOT
        return self.root / "workflow/scripts/meshless_modes" / name

    def edit(self, module, old, new):
        file = self.module(module)
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))


def with_own_source(folder, config=TINY):
    """A study on a copy of the workflow. Times are kept, so Numba's cache stays valid."""
    root = folder / "source"
    # Other processes may be writing caches, under names that are gone in a moment.
    passing = shutil.ignore_patterns(".partial.*", "*.tmp.*", "*.pyc.*")
    for name in ("config", "envs", "profiles", "workflow"):
        shutil.copytree(ROOT / name, root / name, ignore=passing)
    shutil.copy2(ROOT / "Snakefile", root)
    return TinyStudy(folder, config, root)
