SPLITS = expand(at(layout.SPLIT), protocol=plan.protocols_of(), seed=plan.seeds)


rule split:
    input:
        session.receipt,
        plan.handed(),
    output:
        at(layout.SPLIT),
    log:
        plan.log("split/{protocol}-{seed}"),
    priority: 1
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
        dataset=lambda wildcards: plan.handed(wildcards.feature_set),
        split=at(layout.SPLIT),
    output:
        scaled=at(layout.SCALED),
        importances=at(layout.IMPORTANCES),
    log:
        plan.log("prepare/{feature_set}-{protocol}-{seed}-{part}"),
    priority: 1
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
        plan.each_part(layout.SCALED),
