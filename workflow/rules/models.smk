rule search:
    """Its journals lie beside the output, so that a search that is cut off resumes."""
    input:
        dataset=lambda wildcards: plan.handed(wildcards.feature_set),
        scaled=rules.prepare.output.scaled,
    output:
        at(layout.TUNED),
    log:
        plan.log("search/{model}-{feature_set}-{protocol}-{seed}-{part}"),
    # What leads up to a search has priority 1, so that all are ready before one is chosen.
    priority: search_priority
    conda:
        "../../envs/lambent.yaml"
    params:
        search=lambda wildcards: plan.effort["search"][wildcards.model],
        scalers=config["scalers"],
        code=lambda wildcards: plan.code.running("search", wildcards.model),
        trials=lambda wildcards: plan.code.trials(wildcards.model),
        retuned=lambda wildcards: session.folder.retuned.get(wildcards.model, ""),
        released_journals=lambda wildcards: layout.JOURNALS.format(**plan.as_released(wildcards)),
    message:
        "Tuning {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/search.py"


rule fit:
    """Under `random` it also leaves the model's own files beside the output, for `save`."""
    input:
        dataset=lambda wildcards: plan.handed(wildcards.feature_set),
        scaled=rules.prepare.output.scaled,
        tuned=lambda wildcards: rules.search.output if plan.is_tuned(wildcards.model) else [],
    output:
        at(layout.FITTED),
    log:
        plan.log("fit/{model}-{feature_set}-{protocol}-{seed}-{part}"),
    # Before further searches, so that a long run has finished models to show.
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    params:
        coverage=config["coverage"],
        code=lambda wildcards: plan.code.running("fit", wildcards.model),
    message:
        "Fitting {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/fit.py"


rule follow:
    """The models that take whole coupons, with their cycles and their unlabelled recordings."""
    input:
        dataset=lambda wildcards: plan.feature_files(wildcards.feature_set),
        split=at(layout.SPLIT),
    output:
        at(layout.FITTED),
    log:
        plan.log("follow/{model}-{feature_set}-{protocol}-{seed}-{part}"),
    wildcard_constraints:
        model="|".join(sorted(plan.by_coupon)) or "(?!)",
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    params:
        target=config["target"],
        coverage=config["coverage"],
        parts=lambda wildcards: plan.parts(wildcards.protocol),
        code=lambda wildcards: plan.code.running("follow", wildcards.model),
    message:
        "Fitting {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/follow.py"


ruleorder: follow > fit


rule stream:
    """The paper's online case, beside LightGBM with the settings that its search chose."""
    input:
        dataset=lambda wildcards: plan.handed(wildcards.feature_set),
        split=at(layout.SPLIT),
        tuned=at(layout.TUNED.replace("{model}", "lightgbm")),
    output:
        at(layout.STREAMED),
    log:
        plan.log("stream/{feature_set}-{protocol}-{seed}-{part}"),
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    params:
        models=plan.streamed_models,
        code=plan.code("stream"),
    message:
        "Streaming the recordings"
    script:
        "../scripts/stream.py"


rule save:
    """Writes into models/. The output is their index, since the data may not support `random`."""
    input:
        plan.fits_to_save(),
    output:
        at(layout.MODEL_INDEX),
    log:
        plan.log("save"),
    conda:
        "../../envs/lambent.yaml"
    params:
        target=config["target"],
        code=plan.code("save"),
    message:
        "Saving the models"
    script:
        "../scripts/save.py"


rule models:
    input:
        rules.save.output,


rule tune:
    input:
        plan.each_model(layout.TUNED, tuned_only=True),


rule predict:
    input:
        plan.each_model(layout.FITTED),


for name in config["models"]:

    rule:
        name:
            f"fit_{name}"
        input:
            plan.each_part(layout.FITTED, name),
