rule write_report:
    input:
        dataset=rules.assemble.output,
        tables=rules.evaluate.output,
        figures=rules.figures.input,
        splits=SPLITS,
    output:
        page=at("report.html"),
        record=at("run.json"),
        summary=at("work/summary.txt"),
    log:
        at("logs/report.log"),
    conda:
        "../../envs/lambent.yaml"
    params:
        settings=plan.recorded_config(),
        name=plan.name,
        code=plan.code("write_report"),
    message:
        "Writing the report"
    script:
        "../scripts/write_report.py"


rule report:
    input:
        rules.write_report.output,
