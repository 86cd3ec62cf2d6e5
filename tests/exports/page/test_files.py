"""Which file the page takes, where a study holds several of one name."""

from meshless_modes.exports.page.files import Folder


def test_an_earlier_fit_and_a_dropped_result_are_passed_over(tmp_path):
    wanted = ["rbf/field.h5", "rbf/pod/pod.png"]
    others = ["kriging/field.h5", "rbf/azimuthal/pod.png", "rbf/azimuthal/sections.json"]
    for name in (*wanted, *others):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    found = Folder(tmp_path, []).found({"field.h5": "", "pod.png": ""})
    assert [file.path for file in found] == wanted
