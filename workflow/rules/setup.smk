# The checked config, and what every other rule file uses. It defines no rule.

import sys
from pathlib import Path

ROOT = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).resolve().parents[1]
# The scripts find the package in the same way: the installed one first, then the one beside them.
sys.path.append(str(ROOT / "workflow/scripts"))

from meshless_modes.support.errors import InputError
from meshless_modes.study import labels
from meshless_modes.study.checks import check_memory
from meshless_modes.study.checks import check_study
from meshless_modes.study.code import code_hash
from meshless_modes.study.config import complete_config
from meshless_modes.study.demands import demand
from meshless_modes.study.plan import DECOMPOSITIONS
from meshless_modes.study.plan import Study
from meshless_modes.study.supervision import Supervisor
from meshless_modes.study.supervision import describe
from meshless_modes.study.supervision import keep_python_callable

try:
    config.update(complete_config(config, ROOT))
    study = Study(config)
    check_study(study)
except InputError as error:
    sys.exit(f"error: {error}")

keep_python_callable()
if workflow.is_main_process:
    print(describe(study), file=sys.stderr)

RESULTS = study.folder
LOGS = RESULTS / "logs"
ENVIRONMENT = str(ROOT / "envs/environment.yaml")
# Temporary chunks come and go before the other files fill the disk.
CHUNK_PRIORITY, JOIN_PRIORITY = 1, 2
supervisor = Supervisor(study.folder)


wildcard_constraints:
    case="[^/]+",
    sample=labels.SAMPLE,
    k=labels.NUMBER,
    variant=labels.VARIANT,
    chunk=r"\d+-\d+",
    field=r"gridded|[^/]+/[^/]+",
    decomposition="|".join(DECOMPOSITIONS),


onstart:
    try:
        if not workflow.non_local_exec:
            check_memory(study)
        supervisor.start()
    except InputError as error:
        sys.exit(f"error: {error}")


onsuccess:
    print(f"The results are in {study.folder.resolve()}", file=sys.stderr)


onerror:
    print(supervisor.failures(), file=sys.stderr)


def script_hash(name, *modules):
    return code_hash(ROOT / f"workflow/scripts/{name}.py", *modules)


def case_settings(*keys):
    return lambda wildcards: {key: study[wildcards.case].settings[key] for key in keys}


def threads_of(stage):
    return lambda wildcards: demand(stage, study, wildcards).threads


def memory_of(stage):
    return lambda wildcards, attempt: attempt * demand(stage, study, wildcards).mem_mb


def runtime_of(stage):
    return lambda wildcards, attempt: attempt * demand(stage, study, wildcards).minutes


def record_files(wildcards):
    case = study[wildcards.case]
    return JET_DOWNLOAD if case.is_downloaded else case.files


def record_path(wildcards):
    case = study[wildcards.case]
    return str(JET_DOWNLOAD) if case.is_downloaded else case.path


def chunks_of(pattern):
    return lambda wildcards: expand(
        pattern, chunk=study[wildcards.case].chunks(), allow_missing=True
    )


def particle_chunks(wildcards):
    case = study[wildcards.case]
    # Tracers carry on from one snapshot to the next, so one job follows them through the record.
    advected = labels.Sample.parse(wildcards.sample).sampling == "advected"
    chunks = [f"0-{case.size.n_snapshots}"] if advected else case.chunks()
    return expand(rules.scatter_particles.output.particles, chunk=chunks, **wildcards)


def regression_settings(*keys):
    return lambda wildcards: {
        key: study[wildcards.case].regression(wildcards.get("variant", ""))[key] for key in keys
    }


def basis_file(name):
    # Draws, noise levels and ridges all share one basis.
    return lambda wildcards: str(
        study[wildcards.case].sampled(labels.Sample.parse(wildcards.sample).k)
        / f"{name}{labels.basis_variant(wildcards.variant)}.h5"
    )


def selected_ridge(wildcards):
    automatic = study[wildcards.case].regression(wildcards.variant)["ridge"] == "auto"
    return rules.select_ridge.output.ridge if automatic else []
