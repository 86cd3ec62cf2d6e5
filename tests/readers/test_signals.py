import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.runs import end_to_end
from meshless_modes.readers.signals import at_snapshots, read_signal

TIMES, SECONDS = np.array([1.0, 1.5, 2.0]), mm.Metadata(time_unit="s")


def read(tmp_path, text, times=TIMES, metadata=SECONDS):
    (tmp_path / "probe.csv").write_text(text)
    return read_signal(tmp_path / "probe.csv", times, metadata)


def test_a_signal_is_converted_to_the_records_clock_and_keeps_its_names(tmp_path):
    parts = read(tmp_path, "Time [ms],p [Pa],T [K]\n1000,0,300\n2000,4,310\n")
    assert at_snapshots(parts, TIMES, SECONDS).tolist() == [[0, 300], [2, 305], [4, 310]]
    assert (parts[0].metadata.components, parts[0].metadata.value_units) == (
        ("p", "T"),
        ("Pa", "K"),
    )


def test_each_run_takes_its_own_rows(tmp_path):
    times, runs = end_to_end({"a": TIMES, "b": TIMES})
    metadata = mm.Metadata(time_unit="s", runs=runs)
    parts = read(tmp_path, "run,t,p\n1,1,0\n1,2,2\n2,0,10\n2,2,14\n", times, metadata)
    assert at_snapshots(parts, times, metadata)[:, 0] == pytest.approx([0, 1, 2, 12, 13, 14])
    with pytest.raises(mm.InputError, match="2 runs, each on its own clock"):
        read(tmp_path, "t,p\n1,0\n2,2\n", times, metadata)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,p\n1.2,0\n3,1\n", "times run from 1.2 to 3, but the snapshots' from 1 to 2 s"),
        ("frame,p\n1,0\n2,1\n", "times are in frame, but the record's are in s"),
        ("t,p\n1,0\n1.1,0\n1.2,0\n2,1\n", "gap from 1.2 to 2, which holds the snapshot at 1.5"),
        ("t,p\n1,0\n3,1\n2,1\n", "must increase, but 2 follows 3"),
        ("t,p\n1,0\n1.5,nan\n2,1\n", "'p' has no value"),
        ("x,p\n1,0\n2,1\n", "needs a column time. It has 'x', 'p'"),
        ("t,run\n1,1\n2,1\n", "no column of values"),
    ],
)
def test_a_mismatch_is_named(tmp_path, text, message):
    with pytest.raises(mm.InputError, match=f"probe.csv.*{message}"):
        read(tmp_path, text)
