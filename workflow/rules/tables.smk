TABLES = """
scores summary timings claims scaler_sweep protocol_gap feature_sets feature_set_summary errors
learning_curve hyperparameters trials feature_ranking remaining_life life_scores recording_counts
corrections paper_comparison design_space features ply
""".split()


rule evaluate:
    input:
        dataset=FEATURE_FILES,
        handed=plan.handed(*plan.feature_sets),
        selection=CHECKED_SELECTION,
        splits=SPLITS,
        importances=plan.each_part(layout.IMPORTANCES),
        fits=rules.predict.input,
    output:
        at(layout.PREDICTIONS),
        expand(at(layout.TABLE), name=TABLES, kind="csv"),
        expand(at(layout.STORED_TABLE), name=TABLES),
    log:
        plan.log("evaluate"),
    conda:
        "../../envs/lambent.yaml"
    params:
        settings=plan.settings("target", "coverage", "ply") | {"reference": plan.reference},
        sets=plan.feature_sets,
        curve=plan.curve,
        code=plan.code("evaluate"),
    message:
        "Scoring"
    script:
        "../scripts/evaluate.py"


rule typeset:
    input:
        rules.evaluate.output,
    output:
        expand(at(layout.TABLE), name=TABLES, kind="tex"),
    log:
        plan.log("typeset"),
    conda:
        "../../envs/lambent.yaml"
    params:
        code=plan.code("typeset"),
    message:
        "Writing the LaTeX tables"
    script:
        "../scripts/typeset.py"


rule tables:
    input:
        rules.evaluate.output,
        rules.typeset.output,
