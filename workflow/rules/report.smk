rule write_report:
    input:
        dataset=FEATURE_FILES,
        tables=rules.evaluate.output,
        figures=rules.figures.input,
        splits=SPLITS,
    output:
        page=at(layout.REPORT),
        record=at(layout.RECORD),
        summary=at(layout.SUMMARY),
    log:
        plan.log("report"),
    conda:
        "../../envs/lambent.yaml"
    params:
        settings=plan.recorded_config(),
        name=plan.name,
        versions=versions(),
        sources=plan.code.by_file([*config["models"], *plan.plugin_sets]),
        code=plan.code("write_report"),
    message:
        "Writing the report"
    script:
        "../scripts/write_report.py"


rule report:
    input:
        rules.write_report.output,
