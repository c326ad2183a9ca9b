if plan.source.kind == "demo":

    rule simulate:
        input:
            session.receipt,
        output:
            directory(at(layout.RECORDINGS)),
        log:
            plan.log("simulate"),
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


if plan.source.kind == "nasa":

    rule download:
        """The archive is no output, or Snakemake would delete 4.6 GB before each rerun."""
        input:
            session.receipt,
        output:
            at(layout.DOWNLOAD),
        log:
            plan.log("download"),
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


if plan.source.kind in ("nasa", "archive"):

    rule unpack:
        input:
            [at(layout.DOWNLOAD)] if plan.source.kind == "nasa" else [],
            session.receipt,
        output:
            directory(at(layout.RECORDINGS)),
        log:
            plan.log("unpack"),
        conda:
            "../../envs/lambent.yaml"
        params:
            archives=list(map(str, plan.source.archives)),
            fingerprint=plan.data_fingerprint(),
            code=plan.code("unpack"),
        message:
            "Unpacking recordings"
        script:
            "../scripts/unpack.py"


rule recordings:
    input:
        plan.made_recordings,
