rule search:
    """Tune one model by BOHB on each fold.

    The journals are not outputs, or Snakemake would delete them when the search is cut off.
    """
    input:
        columns=each_part(layout.COLUMNS, "search"),
        scaled=each_part(layout.SCALED, "search"),
    output:
        each_part(layout.TUNED, "search"),
    log:
        plan.log("search"),
    benchmark:
        plan.benchmark("search")
    wildcard_constraints:
        model=one_of(set(config["models"]) - plan.by_coupon),
    priority: search_priority
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        parts=lambda wildcards: plan.parts_of("search", wildcards),
        search=lambda wildcards: plan.effort["search"][wildcards.model],
        scalers=config["scalers"],
        retuned=lambda wildcards: stamps[f"retune {wildcards.model}"],
        code=lambda wildcards: code.running("search", wildcards.model),
    message:
        plan.message("search", "Tuning {wildcards.model}")
    script:
        "../scripts/search.py"


rule fit:
    """Fit one model on each fold, and predict the test rows."""
    input:
        columns=each_part(layout.COLUMNS, "fit"),
        scaled=each_part(layout.SCALED, "fit"),
        tuned=tuned_files,
    output:
        fitted=each_part(layout.FITTED, "fit"),
        saved=directory(each_part(layout.SAVED_FIT, "fit")),
    log:
        plan.log("fit"),
    benchmark:
        plan.benchmark("fit")
    wildcard_constraints:
        model=one_of(set(config["models"]) - plan.by_coupon),
    priority: fit_priority
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        parts=lambda wildcards: plan.parts_of("fit", wildcards),
        coverage=config["coverage"],
        ablations=lambda wildcards: config["ablations"].get(wildcards.model, {}),
        code=lambda wildcards: code.running("fit", wildcards.model),
    message:
        plan.message("fit", "Fitting {wildcards.model}")
    script:
        "../scripts/fit.py"


if plan.jobs["coupon_search"]:

    rule coupon_search:
        """Tune a model that takes whole coupons, by BOHB on each fold."""
        input:
            dataset=coupon_files,
            splits=each_part(layout.SPLIT, "coupon_search"),
        output:
            each_part(layout.TUNED, "coupon_search"),
        log:
            plan.log("coupon_search"),
        benchmark:
            plan.benchmark("coupon_search")
        wildcard_constraints:
            model=one_of(plan.by_coupon),
        priority: search_priority
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=4000,
            runtime=240,
        params:
            is_damage=config["target"] == "D",
            coverage=config["coverage"],
            parts=lambda wildcards: plan.parts_of("coupon_search", wildcards),
            search=lambda wildcards: plan.effort["search"][wildcards.model],
            retuned=lambda wildcards: stamps[f"retune {wildcards.model}"],
            code=lambda wildcards: code.running("coupon_search", wildcards.model),
        message:
            plan.message("coupon_search", "Tuning {wildcards.model}")
        script:
            "../scripts/coupon_search.py"


if plan.jobs["coupon_fit"]:

    rule coupon_fit:
        """Fit a model that takes whole coupons, with their cycles and their unlabelled recordings."""
        input:
            dataset=coupon_files,
            splits=each_part(layout.SPLIT, "coupon_fit"),
            tuned=tuned_files,
        output:
            fitted=each_part(layout.FITTED, "coupon_fit"),
            saved=directory(each_part(layout.SAVED_FIT, "coupon_fit")),
        log:
            plan.log("coupon_fit"),
        benchmark:
            plan.benchmark("coupon_fit")
        wildcard_constraints:
            model=one_of(plan.by_coupon),
        priority: fit_priority
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=3000,
            runtime=60,
        params:
            is_damage=config["target"] == "D",
            coverage=config["coverage"],
            parts=lambda wildcards: plan.parts_of("coupon_fit", wildcards),
            ablations=lambda wildcards: config["ablations"].get(wildcards.model, {}),
            code=lambda wildcards: code.running("coupon_fit", wildcards.model),
        message:
            plan.message("coupon_fit", "Fitting {wildcards.model}")
        script:
            "../scripts/coupon_fit.py"


FITS = files(layout.FITTED, plan.fits(*config["models"]))


rule score_model:
    """Score one model alone, for its target `fit_<model>`."""
    input:
        rows=at(layout.PLAIN_ROWS),
        fits=lambda wildcards: files(layout.FITTED, plan.fits(wildcards.model)),
    output:
        at(layout.MODEL_SCORE),
    log:
        plan.log("score_model"),
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        curve=plan.curve,
        code=code("score_model"),
    message:
        "Scoring {wildcards.model}"
    script:
        "../scripts/score_model.py"


rule online:
    """Run the paper's online case, beside LightGBM with the settings that its search chose."""
    input:
        dataset=plan.learned_files,
        split=at(layout.SPLIT),
        tuned=at(layout.TUNED.replace("{model}", "lightgbm")),
    output:
        at(layout.STREAMED),
    log:
        plan.log("online"),
    benchmark:
        plan.benchmark("online")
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
    """Save the fits that `plan.saved_fits` lists as MLflow models in models/.

    A model's folder stays empty if the data does not support its protocol, and is then removed.
    """
    input:
        dataset=plan.feature_files(*plan.feature_sets, plain=True),
        split=files(layout.SPLIT, plan.saved_fits),
        fits=files(layout.FITTED, plan.saved_fits),
        saved=files(layout.SAVED_FIT, plan.saved_fits),
    output:
        models=directory(files(layout.MODEL, plan.saved_fits)),
        listing=at(layout.MODEL_INDEX),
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
