SPLITS = expand(
    at("work/splits/{protocol}-seed{seed}.json"), protocol=plan.effort["protocols"], seed=plan.seeds
)


rule split:
    input:
        at("work/rows.parquet"),
    output:
        at("work/splits/{protocol}-seed{seed}.json"),
    log:
        at("logs/split/{protocol}-{seed}.log"),
    conda:
        "../../envs/lambent.yaml"
    params:
        settings=lambda wildcards: plan.split_settings(wildcards.protocol),
        code=plan.code("split"),
    message:
        "Splitting by the {wildcards.protocol} protocol"
    script:
        "../scripts/split.py"


rule prepare:
    input:
        dataset=rules.assemble.output,
        split=at("work/splits/{protocol}-seed{seed}.json"),
    output:
        scaled=at("work/{feature_set}/{protocol}/seed{seed}/part{part}/scaled.npz"),
        importances=at("work/{feature_set}/{protocol}/seed{seed}/part{part}/importances.json"),
    log:
        at("logs/prepare/{feature_set}-{protocol}-{seed}-{part}.log"),
    conda:
        "../../envs/lambent.yaml"
    params:
        scalers=config["scalers"],
        parts=lambda wildcards: plan.parts(wildcards.protocol),
        code=plan.code("prepare"),
    message:
        "Scaling and ranking: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/prepare.py"


rule splits:
    input:
        SPLITS,


rule scale:
    input:
        plan.each_part("scaled.npz"),
