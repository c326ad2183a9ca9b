TABLE_KEYS = (
    "target",
    "ply",
    "layups",
    "nasa_layups",
    "lives",
    "ignore",
    "corrections",
    "encoding",
    "select",
)

if plan.jobs["read_table"]:

    rule read_table:
        """Read a ready feature table."""
        input:
            stamps.started,
            plan.made_recordings,
        output:
            plan.feature_files(*plan.built_in_sets),
            plan.feature_files(plain=True),
        log:
            plan.log("read_table"),
        benchmark:
            plan.benchmark("read_table")
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=2000,
            runtime=15,
        params:
            fingerprint=plan.data_fingerprint(),
            settings=plan.settings("target", "lives", "ignore", "encoding", "select"),
            name=plan.built_in_sets[0],
            held_out=plan.held_out,
            code=code("read_table"),
        message:
            "Reading the feature table"
        script:
            "../scripts/read_table.py"

else:

    rule extract_paper:
        """Compute the paper's features on one shard of the coupons."""
        input:
            stamps.started,
            recordings=plan.made_recordings,
        output:
            at(layout.PAPER_SHARD),
        log:
            plan.log("extract_paper"),
        benchmark:
            plan.benchmark("extract_paper")
        priority: 1
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=1500,
            runtime=30,
        params:
            shards=plan.shards,
            fingerprint=lambda wildcards: plan.shard_fingerprint(int(wildcards.shard)),
            settings=plan.settings("target", "unreadable", "corrections"),
            code=code("extract_paper"),
        message:
            "Extracting the paper's features, shard {wildcards.shard}"
        script:
            "../scripts/extract_paper.py"

    rule assemble_paper:
        """Join the shards into the table of the paper's set, and the plain rows."""
        input:
            stamps.started,
            shards=files(layout.PAPER_SHARD, "extract_paper"),
        output:
            plan.feature_files("paper", plain=True),
        log:
            plan.log("assemble_paper"),
        benchmark:
            plan.benchmark("assemble_paper")
        priority: 1
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=2000,
            runtime=15,
        params:
            fingerprint=plan.data_fingerprint(),
            settings=plan.settings(*TABLE_KEYS),
            held_out=plan.held_out,
            code=code("assemble_paper"),
        message:
            "Assembling the paper's features"
        script:
            "../scripts/assemble_paper.py"

    rule extract_features:
        """Inspect the waves of one shard of the coupons, and compute the refined features."""
        input:
            stamps.started,
            recordings=plan.made_recordings,
        output:
            at(layout.SHARD),
        log:
            plan.log("extract_features"),
        benchmark:
            plan.benchmark("extract_features")
        priority: 1
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=1500,
            runtime=30,
        params:
            shards=plan.shards,
            fingerprint=lambda wildcards: plan.shard_fingerprint(int(wildcards.shard)),
            settings=plan.settings("target", "unreadable", "corrections", "signals"),
            code=code("extract_features"),
        message:
            "Extracting features, shard {wildcards.shard}"
        script:
            "../scripts/extract_features.py"

    rule assemble_features:
        """Join the shards into the refined set's table, the rows and their findings."""
        input:
            stamps.started,
            shards=files(layout.SHARD, "extract_features"),
        output:
            plan.feature_files("refined"),
        log:
            plan.log("assemble_features"),
        benchmark:
            plan.benchmark("assemble_features")
        priority: 1
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=2000,
            runtime=15,
        params:
            fingerprint=plan.data_fingerprint(),
            settings=plan.settings(*TABLE_KEYS),
            held_out=plan.held_out,
            code=code("assemble_features"),
        message:
            "Assembling the feature tables"
        script:
            "../scripts/assemble_features.py"


rule extract_plugin:
    """Run a plugin's feature function on one shard of the coupons."""
    input:
        dataset=plan.feature_files(plain=True),
        recordings=plan.made_recordings,
    output:
        at(layout.PLUGIN_SHARD),
    log:
        plan.log("extract_plugin"),
    benchmark:
        plan.benchmark("extract_plugin")
    wildcard_constraints:
        feature_set=one_of(plan.plugin_sets),
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        shards=plan.shards,
        code=lambda wildcards: code.running("extract_plugin", wildcards.feature_set),
    message:
        "Computing the {wildcards.feature_set} features, shard {wildcards.shard}"
    script:
        "../scripts/extract_plugin.py"


rule assemble_plugin:
    """Join a plugin's shards into its feature table."""
    input:
        dataset=plan.feature_files(plain=True),
        shards=expand(at(layout.PLUGIN_SHARD), shard=range(plan.shards), allow_missing=True),
    output:
        at(layout.FEATURES),
        at(layout.COLUMNS),
    log:
        plan.log("assemble_plugin"),
    benchmark:
        plan.benchmark("assemble_plugin")
    wildcard_constraints:
        feature_set=one_of(plan.plugin_sets),
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        code=code("assemble_plugin"),
    message:
        "Assembling the {wildcards.feature_set} features"
    script:
        "../scripts/assemble_plugin.py"


FEATURES = plan.feature_files(*plan.feature_sets)


rule check_data:
    """Check the config against the data, and note the warnings."""
    input:
        FEATURES,
    output:
        at(layout.WARNINGS),
    log:
        plan.log("check_data"),
    benchmark:
        plan.benchmark("check_data")
    # The priority gets a wrong config refused as soon as the features exist. An ancient input on
    # the later rules would hide their changed params from Snakemake whenever this rule has to run.
    priority: 2
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        sets=plan.feature_sets,
        settings=plan.settings("target", "geometry", "select", "data_hash"),
        protocols={name: plan.split_settings(name) for name in plan.effort["protocols"]},
        seed=config["seed"],
        code=code("check_data"),
    message:
        "Checking the config against the data"
    script:
        "../scripts/check_data.py"
