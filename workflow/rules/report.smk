rule provenance:
    """Record what the run was made with, and write the config that repeats it.

    It follows the scores, so that the record always describes them.
    """
    input:
        at(layout.ROWS),
        at(layout.PREDICTIONS),
    output:
        record=at(layout.RECORD),
        source=at(layout.SOURCE),
        config=update(at(config_name(plan.folder))),
    log:
        plan.log("provenance"),
    benchmark:
        plan.benchmark("provenance")
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        name=plan.name,
        credits=plan.credits,
        recorded=recorded_config(plan),
        repeating=session.bundle.config,
        plugin_files=session.bundle.files,
        source=session.identity,
        versions=versions(),
        digests=plan.digests(),
        stamp=stamps["provenance"],
        code=code("provenance"),
    message:
        "Recording the config and the versions"
    script:
        "../scripts/provenance.py"


rule write_report:
    """Write the HTML report, and the summary with which the run closes."""
    input:
        dataset=FEATURES,
        tables=SCORES,
        figures=PLOTS,
        splits=files(layout.SPLIT, "split"),
        record=at(layout.RECORD),
    output:
        page=at(layout.REPORT),
        summary=at(layout.SUMMARY),
    log:
        plan.log("write_report"),
    benchmark:
        plan.benchmark("write_report")
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        stamp=stamps["write_report"],
        code=code("write_report"),
    message:
        "Writing the report"
    script:
        "../scripts/write_report.py"
