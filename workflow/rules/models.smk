rule search:
    """Its journals lie beside the output, so that a search that is cut off resumes."""
    input:
        rules.prepare.output.scaled,
    output:
        at(layout.TUNED),
    log:
        plan.log("search/{model}-{feature_set}-{protocol}-{seed}-{part}"),
    conda:
        "../../envs/lambent.yaml"
    params:
        search=lambda wildcards: plan.effort["search"][wildcards.model],
        scalers=config["scalers"],
        journals=lambda wildcards: layout.JOURNALS.format(**wildcards),
        code=lambda wildcards: plan.code("search", f"models.{wildcards.model}"),
        released_code=lambda wildcards: released_search(wildcards.model),
    message:
        "Tuning {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/search.py"


rule fit:
    input:
        scaled=rules.prepare.output.scaled,
        tuned=lambda wildcards: rules.search.output if plan.is_tuned(wildcards.model) else [],
    output:
        at(layout.FITTED),
    log:
        plan.log("fit/{model}-{feature_set}-{protocol}-{seed}-{part}"),
    conda:
        "../../envs/lambent.yaml"
    params:
        coverage=config["coverage"],
        code=lambda wildcards: plan.code("fit", f"models.{wildcards.model}"),
    message:
        "Fitting {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/fit.py"


rule follow:
    """The models that take whole coupons, with their cycles and their unlabelled recordings."""
    input:
        dataset=rules.assemble.output,
        split=at(layout.SPLIT),
    output:
        at(layout.FITTED),
    log:
        plan.log("follow/{model}-{feature_set}-{protocol}-{seed}-{part}"),
    wildcard_constraints:
        model="|".join(COUPON_MODELS),
    conda:
        "../../envs/lambent.yaml"
    params:
        target=config["target"],
        coverage=config["coverage"],
        parts=lambda wildcards: plan.parts(wildcards.protocol),
        code=lambda wildcards: plan.code("follow", f"models.{wildcards.model}"),
    message:
        "Fitting {wildcards.model}: {wildcards.protocol} protocol, {wildcards.feature_set} features"
    script:
        "../scripts/follow.py"


ruleorder: follow > fit


rule tune:
    input:
        plan.each_model(layout.TUNED, tuned_only=True),


rule predict:
    input:
        plan.each_model(layout.FITTED),
