rule split:
    """Split the labelled rows into one protocol's folds."""
    input:
        at(layout.ROWS),
    output:
        at(layout.SPLIT),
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
        settings=lambda wildcards: plan.split_settings(wildcards.protocol),
        code=code("split"),
    message:
        "Splitting by the {wildcards.protocol} protocol"
    script:
        "../scripts/split.py"


rule scalers:
    """Scale and rank the features on the training rows of each fold of one part."""
    input:
        dataset=lambda wildcards: plan.feature_files(wildcards.feature_set),
        split=at(layout.SPLIT),
    output:
        scaled=at(layout.SCALED),
        importances=at(layout.IMPORTANCES),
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
        parts=lambda wildcards: plan.parts(wildcards.protocol),
        code=code("scalers"),
    message:
        "Scaling and ranking: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/scalers.py"
