rule measure:
    input:
        plan.made_recordings,
    output:
        at(layout.SHARD),
    log:
        plan.log("measure/{shard}"),
    conda:
        "../../envs/lambent.yaml"
    params:
        shards=plan.shards,
        fingerprint=lambda wildcards: plan.shard_fingerprint(wildcards.shard),
        unreadable=config["unreadable"],
        corrections=config["corrections"],
        code=plan.code("measure"),
    message:
        "Measuring recordings, share {wildcards.shard}"
    script:
        "../scripts/measure.py"


rule assemble:
    input:
        expand(at(layout.SHARD), shard=range(plan.shards)),
    output:
        at(layout.FEATURES["paper"]),
        [] if plan.source.kind == "table" else at(layout.FEATURES["refined"]),
        at(layout.ROWS),
        at(layout.DATASET),
    log:
        plan.log("assemble"),
    conda:
        "../../envs/lambent.yaml"
    params:
        fingerprint=plan.data_fingerprint(),
        settings={
            key: config[key]
            for key in ("target", "ply", "layups", "lives", "ignore", "corrections", "encoding")
        },
        code=plan.code("assemble"),
    message:
        "Assembling the feature tables"
    script:
        "../scripts/assemble.py"


rule features:
    input:
        rules.assemble.output,
