"""What a benchmark runs on: the jet, the processor and the libraries."""

import platform
from importlib.metadata import version
from pathlib import Path

import click
from threadpoolctl import threadpool_info

from meshless_modes.model.field import Field
from meshless_modes.study.cases.catalogue import load_record
from meshless_modes.support.errors import InputError

jet_option = click.option(
    "--jet",
    "source",
    type=click.Path(exists=True, path_type=Path),
    help="The real jet: its zip, its folder or a saved record. Without it, the synthetic jet.",
)


def read_jet(source: Path | None) -> Field:
    try:
        if source is None:
            jet = load_record("synthetic_jet")
        else:
            jet = Field.load(source) if source.suffix == ".h5" else load_record("jet", path=source)
    except InputError as error:
        raise click.ClickException(str(error)) from None
    jet.coefficients = jet.coefficients[:]
    return jet


def describe_run(jet: Field) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    blas = {
        f"{found['internal_api']} ({found.get('architecture', 'generic')} kernels)"
        for found in threadpool_info()
        if found["user_api"] == "blas"
    }
    return (
        f"Measured on the {'synthetic' if jet.metadata.synthetic else 'real'} jet. "
        f"Hardware: {processor()}. Python {platform.python_version()}, {libraries}, "
        f"{', '.join(sorted(blas)) or 'the system BLAS'}."
    )


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    facts = {key.strip(): value.strip() for key, _, value in (one.partition(":") for one in lines)}
    if "model name" not in facts:
        return platform.processor() or platform.machine()
    vectors = ", AVX-512" if "avx512f" in facts.get("flags", "") else ""
    family = f"family {facts.get('cpu family')}, model {facts.get('model')}"
    return f"{facts['model name']} ({family}{vectors})"
