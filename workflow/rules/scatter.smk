# A gridded record to particles.


rule scatter_particles:
    """Sample a chunk of the record at particles."""
    input:
        record=RESULTS / "{case}/gridded/field.h5",
    output:
        particles=temp(RESULTS / "{case}/{sample}/particles.{chunk}.h5"),
    log:
        LOGS / "scatter_particles/{case}/{sample}/{chunk}.log",
    priority: CHUNK_PRIORITY
    conda:
        ENVIRONMENT
    threads: threads_of("scatter_particles")
    resources:
        mem_mb=memory_of("scatter_particles"),
        runtime=runtime_of("scatter_particles"),
    params:
        seed=config["seed"],
        code=script_hash("scatter_particles"),
    script:
        "../scripts/scatter_particles.py"


rule join_particles:
    """The chunks, as one file."""
    input:
        chunks=particle_chunks,
    output:
        particles=RESULTS / "{case}/{sample}/particles.h5",
    log:
        LOGS / "join_particles/{case}/{sample}.log",
    priority: JOIN_PRIORITY
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("join_particles"),
        runtime=runtime_of("join_particles"),
    params:
        # The chunks are gone by the next run, so this rule must notice what would change them.
        chunks=[config["seed"], script_hash("scatter_particles")],
        code=script_hash("join_particles"),
    script:
        "../scripts/join_particles.py"
