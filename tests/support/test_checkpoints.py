import errno

import numpy as np
import pytest

from meshless_modes.support import arrays, checkpoints, progress
from meshless_modes.support.arrays import join_rows


@pytest.mark.parametrize("seed", range(5))
def test_lazy_views_read_as_numpy_does(seed, monkeypatch):
    monkeypatch.setattr(arrays, "MASK_BLOCK", 4)
    random = np.random.default_rng(seed)
    whole, keep = random.random((60, 2)), random.random(50) < seed / 5 + 0.1
    lazy = join_rows(np.split(whole, np.sort(random.integers(0, 61, 6))))
    lazy = arrays.mapped(arrays.masked(arrays.within(lazy, slice(7, 57)), keep), np.negative)
    for start, stop in random.integers(0, 55, (30, 2)):
        np.testing.assert_array_equal(lazy[start:stop], -whole[7:57][keep][start:stop])


@pytest.mark.parametrize(
    ("error", "size", "is_kept"),
    [
        (KeyboardInterrupt(), 2**21, True),
        (MemoryError(), 2**21, True),
        (KeyboardInterrupt(), 100, False),
        (OSError(errno.ENOSPC, "full"), 2**21, False),
    ],
)
def test_unfinished_work_stays_if_it_is_worth_its_room(error, size, is_kept, tmp_path):
    def fail():
        with checkpoints.unfinished(tmp_path) as folder:
            folder.mkdir()
            (folder / "piece").write_bytes(bytes(size))
            raise error

    with pytest.raises(type(error)):
        fail()
    assert any(tmp_path.iterdir()) == is_kept


def test_only_the_outer_loop_shows_and_only_when_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LOG_LINES", 0)

    def loop():
        return [list(progress.tracked("ab", "Inner")) for _ in progress.tracked(range(4), "Outer")]

    assert loop() == [["a", "b"]] * 4
    assert not capsys.readouterr().err
    with progress.showing():
        loop()
    lines = capsys.readouterr().err.splitlines()
    assert [line.split(",")[0] for line in lines] == [f"Outer: {25 * at}%" for at in range(5)]
    assert all(line.endswith(" left") for line in lines)
