if plan.kind == "demo":

    rule simulate:
        output:
            directory(plan.recordings),
        log:
            at("logs/simulate.log"),
        conda:
            "../../envs/lambent.yaml"
        threads: 4
        params:
            demo=plan.demo,
            code=plan.code("simulate"),
        message:
            "Simulating recordings"
        script:
            "../scripts/simulate.py"


if plan.kind == "nasa":

    rule download:
        """The archive is no output, or Snakemake would delete 4.6 GB before each rerun."""
        output:
            at("work/download.json"),
        log:
            at("logs/download.log"),
        localrule: True
        conda:
            "../../envs/lambent.yaml"
        params:
            nasa=config["nasa"],
            code=plan.code("download"),
        message:
            "Fetching NASA's archive"
        script:
            "../scripts/download.py"


if plan.kind in ("nasa", "archive"):

    rule unpack:
        input:
            [at("work/download.json")] if plan.kind == "nasa" else [],
        output:
            directory(plan.recordings),
        log:
            at("logs/unpack.log"),
        conda:
            "../../envs/lambent.yaml"
        params:
            archives=plan.archives,
            fingerprint=plan.data_fingerprint(),
            code=plan.code("unpack"),
        message:
            "Unpacking recordings"
        script:
            "../scripts/unpack.py"


rule recordings:
    input:
        plan.made_recordings,
