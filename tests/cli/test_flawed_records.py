"""What a user is told of a record that is flawed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

INSPECT = "inspect dye.csv --columns values=T"


def test_repeated_rows_are_mended_unless_that_is_declined(cli, dye):
    comment, header, *rows = Path("dye.csv").read_text().splitlines()
    Path("dye.csv").write_text("\n".join([comment, header, *sorted(rows * 2)]))
    mended, declined = cli(INSPECT), cli(f"{INSPECT} --no-mend")
    assert "150 a snapshot" in mended.stdout
    assert "\nMended     4800 " in mended.stdout
    assert "300 a snapshot" in declined.stdout
    assert "\nIn doubt   4800 " in declined.stdout
    assert all("Warning: 4800 " in result.stderr for result in (mended, declined))


@pytest.mark.parametrize(("in_pairs", "cause"), [(False, "independent"), (True, "pairs of pulses")])
def test_a_record_that_is_not_resolved_in_time_still_gets_its_pod(
    cli, write_table, no_pictures, rng, in_pairs, cause
):
    """One shape, with a random factor each second. A pair's pulses are 1 ms apart.

    Of 100 factors, chance gives a correlation of 0.1, which is well short of a resolved record's.
    """
    snapshots, factors = [], rng.standard_normal(100)
    for second, factor in enumerate(factors):
        points, tracks = rng.random((50, 2)), 50 * second + np.arange(50)
        values = factor * np.sin(np.pi * points[:, ::-1])
        if in_pairs:
            for delay in (0, 0.001):
                snapshots.append(
                    np.c_[np.full(50, second + delay), points + delay * values, tracks]
                )
        else:
            snapshots.append(np.c_[np.full(50, second), points, values])
    write_table("slow.csv", "t[s],x,y,track" if in_pairs else "t[s],x,y,u,v", snapshots)
    line = "decompose slow.csv --out out --regression snapshot --dmd --towne --sieber --mpod"
    assert "Left out: DMD, Towne's SPOD, Sieber's SPOD, mPOD" in cli(line).stderr

    summary = json.loads(Path("out/summary.json").read_text())
    assert list(summary["decompositions"]) == ["pod"]
    assert cause in summary["left_out"]["dmd"]
    assert any("Left out" in warning for warning in summary["warnings"])
    assert not Path("out/dmd.csv").exists()
    assert abs(np.corrcoef(pd.read_csv("out/pod_temporal.csv")["mode_1"], factors)[0, 1]) > 0.99
