rule score:
    """Score the predictions, and write them and every table."""
    input:
        dataset=FEATURES,
        warnings=rules.check_data.output,
        splits=files(layout.SPLIT, "split"),
        importances=files(layout.IMPORTANCES, "scalers"),
        fits=FITS,
    output:
        at(layout.PREDICTIONS),
        report(at(layout.TABLE.format(name="scores", kind="csv")), category="Tables"),
        expand(at(layout.TABLE), name=[name for name in TABLES if name != "scores"], kind="csv"),
        expand(at(layout.STORED_TABLE), name=TABLES),
    log:
        plan.log("score"),
    benchmark:
        plan.benchmark("score")
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        settings=plan.settings("target", "coverage", "prognostics", "ply")
        | {"reference": plan.reference},
        sets=plan.feature_sets,
        curve=plan.curve,
        stamp=stamps["score"],
        code=code("score"),
    message:
        "Scoring"
    script:
        "../scripts/score.py"


# The files of a table with no rows stay empty, and are then removed. So the scores stand for all.
SCORES = [
    at(layout.PREDICTIONS),
    at(layout.TABLE.format(name="scores", kind="csv")),
    *expand(at(layout.STORED_TABLE), name=TABLES),
]
TYPESET = at(layout.TABLE.format(name="scores", kind="tex"))


rule typeset:
    """Write each table in LaTeX."""
    input:
        SCORES,
        at(layout.ROWS),
    output:
        expand(at(layout.TABLE), name=TABLES, kind="tex"),
    log:
        plan.log("typeset"),
    benchmark:
        plan.benchmark("typeset")
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        stamp=stamps["typeset"],
        code=code("typeset"),
    message:
        "Writing the LaTeX tables"
    script:
        "../scripts/typeset.py"
