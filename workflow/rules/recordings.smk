rule start:
    """Make everything anew where Snakemake has no records of the folder, as after a copy."""
    output:
        touch(stamps.started),
    localrule: True
    params:
        stamp=stamps["start"],


if plan.jobs["simulate"]:

    rule simulate:
        """Simulate the recordings of the demo campaign."""
        input:
            stamps.started,
        output:
            directory(at(layout.RECORDINGS)),
        log:
            plan.log("simulate"),
        benchmark:
            plan.benchmark("simulate")
        conda:
            "../../envs/lambent.yaml"
        threads: 4
        resources:
            mem_mb=2000,
            runtime=30,
        params:
            demo=plan.demo,
            code=code("simulate"),
        message:
            "Simulating recordings"
        script:
            "../scripts/simulate.py"


if plan.jobs["download"]:

    rule download:
        """Fetch and check a public set's files, and load them into the run's folder.

        The files are no outputs, or Snakemake would delete them before each rerun.
        """
        input:
            stamps.started,
        output:
            recordings=directory(at(layout.RECORDINGS)),
            record=at(layout.DOWNLOAD),
        log:
            plan.log("download"),
        benchmark:
            plan.benchmark("download")
        localrule: True
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=1000,
            runtime=240,
        params:
            files=[file.sha256 or without_logins(file.url) for file in plan.downloads.files],
            loader=":".join(plan.loader),
            stamp=stamps["download"],
            code=code("download", plan.loader[0]),
        message:
            f"Fetching and checking {plan.source.name}"
        script:
            "../scripts/download.py"


if plan.jobs["unpack"]:

    rule unpack:
        """Unpack the recordings from their archives."""
        input:
            stamps.started,
        output:
            directory(at(layout.RECORDINGS)),
        log:
            plan.log("unpack"),
        benchmark:
            plan.benchmark("unpack")
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=1000,
            runtime=60,
        params:
            fingerprint=plan.data_fingerprint(),
            code=code("unpack"),
        message:
            "Unpacking recordings"
        script:
            "../scripts/unpack.py"
