import pandas as pd

from studies import ERRORS, ROOT, TinyStudy

CHUNKED = {"chunk_values": 20_000}
# This cluster keeps no accounts, so the queue itself has to say how jobs ended.
NO_ACCOUNTING = ["--slurm-no-account", "--slurm-status-command", "squeue"]
IMPATIENT = ["--slurm-init-seconds-before-status-checks", "2"]


def test_a_study_on_slurm_gives_the_local_numbers(slurm, tmp_path):
    local, cluster = TinyStudy(tmp_path / "local"), TinyStudy(tmp_path / "cluster")
    local.run(ERRORS)
    submitted = len(cluster.pending(ERRORS, config=CHUNKED)) - 1  # the table is made locally
    profile = ["--profile", ROOT / "profiles/slurm"]
    cluster.run(ERRORS, *profile, *NO_ACCOUNTING, *IMPATIENT, config=CHUNKED)

    assert slurm.read_text().count("JobState=COMPLETED") == submitted
    tables = [pd.read_csv(study.folder / ERRORS) for study in (local, cluster)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
