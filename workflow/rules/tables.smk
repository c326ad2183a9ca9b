TABLES = [
    "scores",
    "timings",
    "scaler_sweep",
    "protocol_gap",
    "feature_sets",
    "errors",
    "hyperparameters",
    "feature_ranking",
    "remaining_life",
    "life_scores",
    "recording_counts",
    "corrections",
    "paper_comparison",
]


rule evaluate:
    input:
        dataset=rules.assemble.output,
        splits=SPLITS,
        importances=plan.each_part(layout.IMPORTANCES),
        fits=rules.predict.input,
    output:
        at(layout.PREDICTIONS),
        expand(at(layout.TABLE), name=TABLES, kind=["csv", "tex"]),
        expand(at(layout.STORED_TABLE), name=TABLES),
    log:
        plan.log("evaluate"),
    conda:
        "../../envs/lambent.yaml"
    params:
        target=config["target"],
        coverage=config["coverage"],
        code=plan.code("evaluate"),
    message:
        "Scoring"
    script:
        "../scripts/evaluate.py"


rule tables:
    input:
        rules.evaluate.output,
