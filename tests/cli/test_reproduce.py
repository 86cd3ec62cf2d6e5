"""The settings that `reproduce` hands to Snakemake, read back by Snakemake's own parser."""

import os
import sys
from unittest.mock import patch

import pytest
from click.testing import CliRunner
from snakemake import cli
from snakemake.common.configfile import load_configfile
from snakemake.settings.enums import Quietness

from meshless_modes.cli.main import main
from meshless_modes.study.planning.config import complete_config
from studies import ROOT


@pytest.fixture
def handed(tmp_path, monkeypatch):
    """`handed(*options)` gives the whole config, and Snakemake's other arguments."""
    commands = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", sys.argv)
    monkeypatch.setattr(cli, "main", lambda: commands.append(sys.argv[1:]))

    def run(*options):
        result = CliRunner().invoke(main, ["reproduce", *options], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        arguments = cli.parse_args(commands.pop())[1]
        assert not arguments.config
        [file] = arguments.configfile
        return complete_config(load_configfile(file), ROOT), arguments

    with patch.dict(os.environ):
        yield run


@pytest.mark.parametrize(
    "options",
    [
        "--config study=x chunk_values=7 -n",
        "--config=study=x -n --config=chunk_values=7",
        "-Cstudy=x -Cchunk_values=7 -n",
        "-n -C study=y chunk_values=7 --config study=x",
        "--configfiles a.yaml b.yaml -n",
        "--configfile=a.yaml -n --configfile b.yaml",
    ],
)
def test_no_way_of_giving_a_setting_loses_one(handed, tmp_path, options):
    (tmp_path / "a.yaml").write_text("study: y\nchunk_values: 7")
    (tmp_path / "b.yaml").write_text("study: x", "utf-16")
    config, arguments = handed("a/target", *options.split())
    assert (config["study"], config["chunk_values"]) == ("x", 7)
    assert arguments.dryrun
    assert list(arguments.targets) == ["a/target"]


@pytest.mark.parametrize("name", ["tank #2", "a: b", "{a}", "[1]", "it's", "1e3", "é 🌊", "a\tb"])
def test_a_path_is_never_taken_for_yaml(handed, tmp_path, monkeypatch, name):
    (tmp_path / name).mkdir()
    config, _ = handed("--jet", name, f"-Cdata_folder={name}")
    assert config["cases"]["jet"]["path"] == str(tmp_path / name)
    assert config["data_folder"] == name
    monkeypatch.chdir(name)
    assert handed()[0]["data_folder"] == str(tmp_path / name)


def test_a_config_files_data_folder_starts_where_the_user_stands(handed, tmp_path):
    (tmp_path / "mine.yaml").write_text("data_folder: data")
    config, _ = handed("--configfile", "mine.yaml", "--out", "elsewhere")
    assert config["data_folder"] == str(tmp_path / "data")


def limits(arguments):
    return dict(limit.split("=") for limit in arguments.resources.args)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", {"mem_mb"}),
        ("--restart-times 2", {"mem_mb"}),
        ("-e local", {"mem_mb"}),
        ("--profile desk", {"mem_mb"}),
        ("--res gpu=1", {"mem_mb", "gpu"}),
        ("-e slurm", set()),
        ("-eslurm --resources gpu=1", {"gpu"}),
        ("--workflow-profile cluster", set()),
    ],
)
def test_only_a_run_on_this_machine_is_held_to_its_memory(handed, profiles, options, expected):
    assert limits(handed(*options.split())[1]).keys() == expected


@pytest.fixture
def profiles(tmp_path):
    desk = "cores: 1\nquiet: [host]\nconfigfile: [a.yaml]\nconfig: [study=p, seed=3]"
    for name, content in [("desk", desk), ("cluster", "executor: slurm")]:
        (tmp_path / name).mkdir()
        (tmp_path / name / "config.yaml").write_text(content)
    (tmp_path / "a.yaml").write_text("chunk_values: 7")


def test_a_profile_may_come_from_the_environment(handed, profiles):
    os.environ["SNAKEMAKE_PROFILE"] = "cluster"
    assert limits(handed()[1]) == {}


def test_a_profiles_settings_lie_under_those_of_the_command_line(handed, profiles):
    config, arguments = handed("--profile", "desk", "--paper", "-Cstudy=x")
    assert (config["study"], config["seed"], config["chunk_values"]) == ("x", 3, 7)
    assert config["cases"]["jet"]["source"] == "jet"
    assert arguments.quiet == {Quietness.HOST}


def test_the_users_own_limit_of_memory_stands(handed):
    assert limits(handed("--resources", "mem_mb=900")[1]) == {"mem_mb": "900"}


def test_short_options_and_targets_after_two_dashes_arrive_whole(handed):
    config, arguments = handed("-Rfit_weights", "-nC", "seed=3", "-q", "--", "a/target")
    assert arguments.forcerun == {"fit_weights"}
    assert (arguments.dryrun, config["seed"]) == (True, 3)
    assert arguments.quiet == {Quietness.PROGRESS, Quietness.RULES}
    assert list(arguments.targets) == ["a/target"]


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("-h", 0, "Run the study"),
        ("--corse 2", 2, "unrecognized arguments: --corse"),
        ("--profile nowhere", 2, "no profile.yaml"),
    ],
)
def test_help_and_wrong_options_take_a_few_lines(handed, options, status, words):
    result = CliRunner().invoke(main, ["reproduce", *options.split()], catch_exceptions=False)
    assert result.exit_code == status
    assert words in result.output
    assert len(result.output.splitlines()) < 25
