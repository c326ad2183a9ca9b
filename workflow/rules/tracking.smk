TRACKED = [
    *SCORES,
    *FITS,
    *PLOTS,
    TYPESET,
    at(layout.MODEL_INDEX),
    at(layout.RECORD),
    at(layout.REPORT),
]


rule log_trials:
    """Record the tuned models in the run's MLflow store, since their many trials take long.

    It does part of the work of `log_runs`, while other jobs still use the other cores.
    """
    input:
        at(layout.ROWS),
        files(layout.FITTED, plan.tuned_fits),
    output:
        touch(at(layout.LOGGED_TRIALS)),
    log:
        plan.log("log_trials"),
    benchmark:
        plan.benchmark("log_trials")
    priority: 1
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=120,
    message:
        "Recording the trials in MLflow"
    script:
        "../scripts/log_trials.py"


rule log_runs:
    """Record the results in the run's MLflow store.

    The rules that write the store run on the submitting machine. The store is no output, since it
    holds the user's notes and earlier runs, which Snakemake must never delete.
    """
    input:
        TRACKED,
        files(layout.LOGGED_TRIALS, "log_trials"),
    output:
        at(layout.LOGGED),
    log:
        plan.log("log_runs"),
    benchmark:
        plan.benchmark("log_runs")
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        stamp=stamps["log_runs"],
        code=code("log_runs"),
    message:
        "Recording in MLflow"
    script:
        "../scripts/log_runs.py"


rule publish_runs:
    """Copy the results to the tracking server.

    A server that is out of reach causes only a warning, and the next run tries again.
    """
    input:
        TRACKED,
        rules.log_runs.output,
    output:
        at(layout.PUBLISHED),
    log:
        plan.log("publish_runs"),
    benchmark:
        plan.benchmark("publish_runs")
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        tracking=config["tracking"],
        stamp=stamps["publish_runs"],
        code=code("publish_runs"),
    message:
        "Copying the runs to the tracking server"
    script:
        "../scripts/publish_runs.py"


rule benchmarks:
    """Sum the jobs' benchmarks into a table of each rule's time and peak memory."""
    input:
        unpack(lambda wildcards: plan.benchmarks()),
        record=at(layout.RECORD),
    output:
        csv=report(at(layout.TABLE.format(name="benchmarks", kind="csv")), category="Tables"),
        tex=at(layout.TABLE.format(name="benchmarks", kind="tex")),
    log:
        plan.log("benchmarks"),
    localrule: True
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        rules=list(plan.benchmarks()),
        code=code("benchmarks"),
    message:
        "Summing each rule's time and memory"
    script:
        "../scripts/benchmarks.py"
