"""What a user is told of a record that is flawed."""

from pathlib import Path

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
