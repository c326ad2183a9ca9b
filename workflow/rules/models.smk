rule search:
    """Tune one model by BOHB on each fold of one part.

    The journals are not outputs, or Snakemake would delete them when the search is cut off.
    """
    input:
        columns=at(layout.COLUMNS),
        scaled=at(layout.SCALED),
    output:
        at(layout.TUNED),
    log:
        plan.log("search"),
    benchmark:
        plan.benchmark("search")
    priority: search_priority
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        search=lambda wildcards: plan.effort["search"][wildcards.model],
        scalers=config["scalers"],
        retuned=lambda wildcards: stamps[f"retune {wildcards.model}"],
        code=lambda wildcards: code.running("search", wildcards.model),
    message:
        "Tuning {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/search.py"


rule fit:
    """Fit one model on each fold of one part, and predict the test rows."""
    input:
        columns=at(layout.COLUMNS),
        scaled=at(layout.SCALED),
        tuned=lambda wildcards: files(
            layout.TUNED, [wildcards] * (wildcards.model in plan.effort["search"])
        ),
    output:
        fitted=at(layout.FITTED),
        saved=directory(at(layout.SAVED_FIT)),
    log:
        plan.log("fit"),
    benchmark:
        plan.benchmark("fit")
    wildcard_constraints:
        model=one_of(set(config["models"]) - plan.by_coupon),
    # Fits go before further searches, so that a long run has finished models to show.
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        coverage=config["coverage"],
        code=lambda wildcards: code.running("fit", wildcards.model),
    message:
        "Fitting {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/fit.py"


rule coupon_fit:
    """Fit a model that takes whole coupons, with their cycles and their unlabelled recordings."""
    input:
        dataset=lambda wildcards: plan.feature_files(wildcards.feature_set),
        split=at(layout.SPLIT),
    output:
        at(layout.FITTED),
    log:
        plan.log("coupon_fit"),
    benchmark:
        plan.benchmark("coupon_fit")
    wildcard_constraints:
        model=one_of(plan.by_coupon),
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        is_damage=config["target"] == "D",
        coverage=config["coverage"],
        parts=lambda wildcards: plan.parts(wildcards.protocol),
        code=lambda wildcards: code.running("coupon_fit", wildcards.model),
    message:
        "Fitting {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/coupon_fit.py"


FITS = files(layout.FITTED, plan.fits(*config["models"]))


rule online:
    """Run the paper's online case, beside LightGBM with the settings that its search chose."""
    input:
        dataset=lambda wildcards: plan.feature_files(wildcards.feature_set),
        split=at(layout.SPLIT),
        tuned=at(layout.TUNED.replace("{model}", "lightgbm")),
    output:
        at(layout.STREAMED),
    log:
        plan.log("online"),
    benchmark:
        plan.benchmark("online")
    priority: 1
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        models=plan.online_models,
        is_damage=config["target"] == "D",
        code=code("online"),
    message:
        "Learning online"
    script:
        "../scripts/online.py"


rule save_models:
    """Save the fits under the `random` protocol as MLflow models in models/.

    The output is their index, since the data may not support `random`.
    """
    input:
        dataset=FEATURES,
        split=files(layout.SPLIT, plan.saved_fits),
        fits=files(layout.FITTED, plan.saved_fits),
        saved=files(layout.SAVED_FIT, plan.saved_fits),
    output:
        at(layout.MODEL_INDEX),
    log:
        plan.log("save_models"),
    benchmark:
        plan.benchmark("save_models")
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        target=lambda wildcards: config["target"],
        stamp=stamps["save_models"],
        code=code("save_models"),
    message:
        "Saving the models"
    script:
        "../scripts/save_models.py"
