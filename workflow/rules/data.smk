# Files to a gridded record.

DOWNLOADS = Path(config["results"], "downloads")
JET_DOWNLOAD = DOWNLOADS / "Ex_4_TR_PIV_Jet.zip"


rule download_jet:
    """Fetch the paper's jet, once for all studies."""
    output:
        archive=JET_DOWNLOAD,
    log:
        DOWNLOADS / "download_jet.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/download_jet.py"


rule ingest_record:
    """Read or generate a record, and take off its mean."""
    input:
        files=record_files,
    output:
        record=RESULTS / "{case}/gridded/field.h5",
    log:
        LOGS / "ingest_record/{case}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("ingest_record")
    resources:
        mem_mb=memory_of("ingest_record"),
        runtime=runtime_of("ingest_record"),
    params:
        path=record_path,
        stamp=record_stamp,
        settings=lambda wildcards: study[wildcards.case].record_settings,
        code=script_hash("ingest_record"),
    script:
        "../scripts/ingest_record.py"
