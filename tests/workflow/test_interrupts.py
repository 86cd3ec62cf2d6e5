"""Ctrl-C, pressed once."""

import os
import signal
import time

from studies import COMMAND, ERRORS, ROOT, SNAKEMAKE, TINY, TinyStudy, start_process

# The worst moment: Snakemake is printing, and is about to start a job.
PRESSED_WHILE_PRINTING = """
import os, signal, sys

def write(text, write=sys.stderr.write):
    if "Execute 1 jobs" in text:
        os.killpg(0, signal.SIGINT)
    return write(text)

sys.stderr.write = write
"""
SLOW_RULE = """
rule slow:
    output: "results/tiny/slow.txt"
    log: "results/tiny/logs/slow.log"
    shell: "touch results/tiny/.partial.slow.txt; sleep 60; touch woke {output}"
"""


def write_snakefile(folder, more):
    snakefile = str(ROOT / "Snakefile")
    (folder / "Snakefile").write_text(f"config = {TINY!r}\ninclude: {snakefile!r}\n{more}")


def finish(process, folder):
    """The rest of the output of a run that must stop cleanly."""
    output = process.stdout.read()
    assert process.wait() != 0
    assert "Traceback" not in output
    assert "Interrupted. The same command resumes the run." in output
    assert not list(folder.glob("results/**/.partial*"))
    return output


def test_ctrl_c_ends_a_run_without_a_traceback(tmp_path):
    with TinyStudy(tmp_path).start(ERRORS) as process:
        next(line for line in process.stdout if line.startswith("ingest_record jet"))
        next(line for line in process.stdout if line.startswith("localrule"))
        os.killpg(process.pid, signal.SIGINT)
        assert "Terminating processes" in finish(process, tmp_path)
    assert not (tmp_path / ERRORS).exists()


def test_a_press_while_snakemake_prints_ends_the_job_that_starts_after_it(tmp_path):
    write_snakefile(tmp_path, PRESSED_WHILE_PRINTING)
    with start_process([*SNAKEMAKE, ERRORS, "--cores", "1"], tmp_path) as process:
        output = finish(process, tmp_path)
    assert "localrule ingest_record" in output
    assert "ingest_record jet:" not in output  # which it says at its end


def test_a_signal_to_the_command_alone_ends_a_job_and_removes_what_it_was_writing(tmp_path):
    write_snakefile(tmp_path, SLOW_RULE)
    command = [*COMMAND, "--snakefile", "Snakefile", "results/tiny/slow.txt"]
    with start_process(command, tmp_path) as process:
        while process.poll() is None and not (tmp_path / "results/tiny/.partial.slow.txt").exists():
            time.sleep(0.02)
        os.kill(process.pid, signal.SIGINT)
        finish(process, tmp_path)
    assert not (tmp_path / "woke").exists()
