rule measure:
    input:
        session.receipt,
        recordings=plan.made_recordings,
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
        signals=config["signals"],
        code=plan.code("measure"),
    message:
        "Measuring recordings, share {wildcards.shard}"
    script:
        "../scripts/measure.py"


rule assemble:
    input:
        session.receipt,
        shards=expand(at(layout.SHARD), shard=range(plan.shards)),
    output:
        at(layout.MAIN_FEATURES),
        expand(at(layout.FEATURES), feature_set=plan.built_in_sets[1:]),
        expand(at(layout.COLUMNS), feature_set=plan.built_in_sets),
        at(layout.ROWS),
        at(layout.DATASET),
    log:
        plan.log("assemble"),
    conda:
        "../../envs/lambent.yaml"
    params:
        fingerprint=plan.data_fingerprint(),
        settings=plan.settings(
            "target", "ply", "layups", "lives", "ignore", "corrections", "encoding", "select"
        ),
        sets=plan.built_in_sets,
        code=plan.code("assemble"),
    message:
        "Assembling the feature tables"
    script:
        "../scripts/assemble.py"


PLUGIN_SETS = "|".join(plan.plugin_sets) or "(?!)"


rule measure_plugin:
    input:
        dataset=rules.assemble.output,
        recordings=plan.made_recordings,
    output:
        at(layout.PLUGIN_SHARD),
    log:
        plan.log("measure/{feature_set}-{shard}"),
    wildcard_constraints:
        feature_set=PLUGIN_SETS,
    conda:
        "../../envs/lambent.yaml"
    params:
        shards=plan.shards,
        code=lambda wildcards: plan.code.running("measure_plugin", wildcards.feature_set),
    message:
        "Computing the {wildcards.feature_set} features, share {wildcards.shard}"
    script:
        "../scripts/measure_plugin.py"


rule assemble_plugin:
    input:
        expand(at(layout.PLUGIN_SHARD), shard=range(plan.shards), allow_missing=True),
    output:
        at(layout.FEATURES),
        at(layout.COLUMNS),
    log:
        plan.log("assemble-{feature_set}"),
    wildcard_constraints:
        feature_set=PLUGIN_SETS,
    conda:
        "../../envs/lambent.yaml"
    params:
        code=plan.code("assemble_plugin"),
    message:
        "Assembling the {wildcards.feature_set} features"
    script:
        "../scripts/assemble_plugin.py"


SET_OF = {piece_of(name): name for name in plan.feature_sets}


rule hand_on:
    """It matches only the copies that are out of date; pipeline/handing.py says why."""
    input:
        lambda wildcards: plan.feature_files(SET_OF.get(wildcards.piece, plan.built_in_sets[0])),
    output:
        at(layout.HANDED),
        key=at(layout.HANDED_KEY),
    log:
        plan.log("hand_on/{piece}"),
    wildcard_constraints:
        piece=session.stale_pieces,
    priority: 1
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    params:
        sets=lambda wildcards: [SET_OF[wildcards.piece]] if wildcards.piece in SET_OF else [],
        key=lambda wildcards: session.keys[wildcards.piece],
    message:
        "Handing on the {wildcards.piece}"
    script:
        "../scripts/hand_on.py"


FEATURE_FILES = [file for name in plan.feature_sets for file in plan.feature_files(name)]


rule check_selection:
    """A pattern of features may be meant for any of the sets, so it is checked against them all."""
    input:
        FEATURE_FILES,
    output:
        at(layout.SELECTION),
    log:
        plan.log("check_selection"),
    # So that a wrong selection is refused as soon as the features exist.
    priority: 2
    conda:
        "../../envs/lambent.yaml"
    params:
        sets=plan.feature_sets,
        code=plan.code("check_selection"),
    message:
        "Checking the selected features"
    script:
        "../scripts/check_selection.py"


CHECKED_SELECTION = rules.check_selection.output if "features" in config["select"] else []


rule features:
    input:
        FEATURE_FILES,
        CHECKED_SELECTION,
