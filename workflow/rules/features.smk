rule measure:
    input:
        plan.made_recordings,
    output:
        at("work/measured/{shard}.npz"),
    log:
        at("logs/measure/{shard}.log"),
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
        [at(f"work/measured/{shard}.npz") for shard in range(plan.shards)],
    output:
        at("features.parquet"),
        [] if plan.kind == "table" else at("features_refined.parquet"),
        at("work/rows.parquet"),
        at("work/dataset.json"),
    log:
        at("logs/assemble.log"),
    conda:
        "../../envs/lambent.yaml"
    params:
        fingerprint=plan.data_fingerprint(),
        settings={
            key: config[key]
            for key in ("target", "ply", "layups", "lives", "ignore", "corrections")
        },
        code=plan.code("assemble"),
    message:
        "Assembling the feature tables"
    script:
        "../scripts/assemble.py"


rule features:
    input:
        rules.assemble.output,
