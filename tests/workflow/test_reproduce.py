"""The settings that `reproduce` hands to Snakemake, read back by Snakemake's own parser."""

import os

import pytest
from click.testing import CliRunner
from snakemake.cli import get_argument_parser
from snakemake.common.configfile import load_configfile

from meshless_modes.cli.main import main
from meshless_modes.study.planning.config import complete_config
from studies import ROOT


@pytest.fixture
def handed(tmp_path, monkeypatch):
    """`handed(*options)` gives the whole config, and Snakemake's other arguments."""
    commands = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execve", lambda _, command, __: commands.append(command))

    def run(*options):
        result = CliRunner().invoke(main, ["reproduce", *options], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        arguments = get_argument_parser().parse_args(commands.pop()[3:])
        assert arguments.config is None
        [file] = arguments.configfile
        return complete_config(load_configfile(file), ROOT), arguments

    return run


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
