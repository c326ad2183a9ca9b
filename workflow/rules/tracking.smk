rule record:
    """The one writer of the store, on the submitting machine."""
    input:
        record=at(layout.RECORD),
        tables=rules.evaluate.output,
        figures=rules.figures.input,
        fits=rules.predict.input,
        models=rules.save.output,
        printed=rules.typeset.output,
    output:
        update(at(layout.STORE)),
    log:
        plan.log("record"),
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    params:
        code=plan.code("record"),
    message:
        "Recording in MLflow"
    script:
        "../scripts/record.py"


rule publish:
    """A server out of reach is a warning, and the next run tries again."""
    input:
        rules.record.output,
    output:
        at(layout.PUBLISHED),
    log:
        plan.log("publish"),
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    params:
        uri=config["tracking"]["uri"],
        code=plan.code("publish"),
    message:
        "Copying the runs to the tracking server"
    script:
        "../scripts/publish.py"


rule track:
    input:
        rules.record.output,
        rules.publish.output if config["tracking"]["uri"] else [],
