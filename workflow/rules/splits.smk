rule split:
    """Split the labelled rows into folds."""
    input:
        at(layout.PLAIN_ROWS),
    output:
        each_part(layout.SPLIT, "split"),
    log:
        plan.log("split"),
    benchmark:
        plan.benchmark("split")
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=lambda wildcards: plan.settings_of_splits(wildcards),
        code=code("split"),
    message:
        "Splitting into folds"
        if plan.joins_parts
        else "Splitting by the {wildcards.protocol} protocol"
    script:
        "../scripts/split.py"


rule scalers:
    """Scale and rank the features on the training rows of each fold."""
    input:
        dataset=plan.learned_files,
        splits=each_part(layout.SPLIT, "scalers"),
    output:
        scaled=each_part(layout.SCALED, "scalers"),
        importances=each_part(layout.IMPORTANCES, "scalers"),
    log:
        plan.log("scalers"),
    benchmark:
        plan.benchmark("scalers")
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        scalers=config["scalers"],
        is_damage=config["target"] == "D",
        parts=lambda wildcards: plan.parts_of("scalers", wildcards),
        code=code("scalers"),
    message:
        plan.message("scalers", "Scaling and ranking")
    script:
        "../scripts/scalers.py"
