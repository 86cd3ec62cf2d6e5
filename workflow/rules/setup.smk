# The checked config, and what every other rule file uses. It defines no rule.

import sys
from pathlib import Path

ROOT = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).resolve().parents[1]
# The scripts find the package in the same way: the installed one first, then the one beside them.
sys.path.append(str(ROOT / "workflow/scripts"))

from meshless_modes.support.startup import collect_garbage_rarely

collect_garbage_rarely()

from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.support.errors import InputError
from meshless_modes.study.planning import labels
from meshless_modes.study.planning.arguments import arguments_of
from meshless_modes.study.planning.checks import PLACEHOLDER
from meshless_modes.study.planning.checks import checked_study
from meshless_modes.study.planning.code import code_hash
from meshless_modes.study.planning.code import stored_classes
from meshless_modes.study.planning.demands import demand
from meshless_modes.study.planning.plan import REGRESS_RULES
from meshless_modes.study.planning.plan import Study
from meshless_modes.study.planning.plan import stamp_of
from meshless_modes.study.running.supervision import describe
from meshless_modes.study.running.supervision import keep_python_callable
from meshless_modes.study.running.supervision import use_all_cores
from run_watcher import watch

try:
    study, notes = checked_study(config, ROOT)
except InputError as error:
    sys.exit(f"error: {error}")
config.update(study.config)

use_all_cores(workflow)
keep_python_callable()
if workflow.is_main_process:
    watch(workflow, study, [describe(study), *notes])

RESULTS = study.folder
LOGS = RESULTS / "logs"
ENVIRONMENT = str(ROOT / "envs/environment.yaml")
# Temporary chunks come and go before the other files fill the disk.
CHUNK_PRIORITY, JOIN_PRIORITY = 1, 2
# For the hash of a job that opens a field of any kind, or modes of any kind.
ANY_FIELD = stored_classes("fitting")
ANY_MODES = stored_classes("fitting", "decompositions")


wildcard_constraints:
    case="[^/]+",
    sample=labels.SAMPLE,
    k=labels.NUMBER,
    variant=labels.VARIANT,
    chunk=r"\d+-\d+",
    field=r"gridded|[^/]+/[^/]+",
    decomposition="|".join(DECOMPOSITIONS),


def script_hash(name, *modules):
    return code_hash(ROOT / f"workflow/scripts/{name}.py", *modules)


def case_settings(*keys):
    return lambda wildcards: {key: study[wildcards.case].settings[key] for key in keys}


def particles_setting(key):
    """For a rule that gridded cases share. They ignore the key."""
    return lambda wildcards: (
        case.settings[key] if (case := study[wildcards.case]).source == "particles" else None
    )


def files_of_domain(wildcards):
    """Its motions and its STL surfaces."""
    from meshless_modes.pipeline.domains.description import domain_files

    case = study[wildcards.case]
    return domain_files(case.domain, case.domain_folder)


def arguments_for(name):
    return lambda wildcards: arguments_of(name, study[wildcards.case])


def threads_of(name):
    return lambda wildcards: demand(name, study, wildcards).threads


def memory_of(name):
    return lambda wildcards, attempt: attempt * demand(name, study, wildcards).mem_mb


def runtime_of(name):
    return lambda wildcards, attempt: attempt * demand(name, study, wildcards).minutes


def nameable(files):
    # Snakemake has no way to quote a placeholder. A rule's `stamp` watches such a file.
    return [file for file in files if not PLACEHOLDER.search(str(file))]


def record_files(wildcards):
    case = study[wildcards.case]
    return JET_DOWNLOAD if case.is_downloaded else nameable(case.files)


def record_stamp(wildcards):
    return study[wildcards.case].file_stamp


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


def regression_setting(key):
    return lambda wildcards: study[wildcards.case].regression_settings[key]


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
