"""All that a release offered is still offered. Add a folder for a new release; never edit one."""

from pathlib import Path

import pytest
import yaml

from release.surface import surface
from studies import ROOT

RELEASES = sorted(Path(__file__).parent.glob("version-*/surface.yaml"))


@pytest.fixture(scope="module")
def today():
    return surface(ROOT)


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def released(request):
    return yaml.safe_load(request.param.read_text())


@pytest.mark.parametrize("kind", ["python", "flags", "config", "targets", "rules"])
def test_nothing_is_gone(released, today, kind):
    assert set(released[kind]) - set(today[kind]) == set()


def test_every_call_still_binds_with_the_same_defaults(released, today):
    for name, before in released["python"].items():
        now = today["python"][name]
        by_place = [parameter for parameter, positional, _ in before if positional]
        assert [one[0] for one in now if one[1]][: len(by_place)] == by_place, name
        defaults = {parameter: default for parameter, _, default in now}
        for parameter, _, default in before:
            assert default in (None, defaults.pop(parameter)), (name, parameter)
        assert None not in defaults.values(), f"{name} has a new argument that must be given"
