import numpy as np
import pytest

from meshless_modes import InputError
from meshless_modes.model.domain_spec import parse_domain, read_domain

BOX = [[0, 0], [2, 1]]


def test_a_box_with_obstacles():
    ball, triangle = {"centre": [1, 0.5], "radius": 0.1}, [[0, 0], [0.5, 0], [0, 0.4]]
    domain = parse_domain({"box": BOX, "obstacles": [{"ball": ball}, {"polygon": triangle}]})
    assert domain.measure == pytest.approx(2 - np.pi * 0.01 - 0.1, rel=1e-3)


@pytest.mark.parametrize(
    "text", ["box: [[0, 0], [2e-3, 1e3]]", '\ufeff{\n\t"box": [[0, 0], [2e-3, 1000]]\n}']
)
def test_yaml_and_json_files(text, tmp_path):
    (tmp_path / "domain").write_text(text, encoding="utf-8")
    assert read_domain(tmp_path / "domain").measure == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must be a mapping"),
        ("box: [[0, 0], [1, 1]", "not YAML or JSON"),
        ("!!python/object/apply:len [[]]", "not YAML or JSON"),
        ("obstacles: []", "exactly one"),
        ("box: [0, 0, 1, 1]", r"domain.box must be \[\["),
        ("box: [[1, 1], [0, 0]]", "lower < upper"),
        ("ball: {center: [0, 0], radius: 1}", "centre"),
        (f"{{box: {BOX}, obstacles: {{ball: 1}}}}", "must be a list"),
        (f"{{box: {BOX}, obstacles: [{{ball: 1}}]}}", r"obstacles\[0\].ball"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(text, cause, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml: .*{cause}"):
        read_domain(tmp_path / "mine.yaml")
