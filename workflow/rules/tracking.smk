TRACKED = [
    *SCORES,
    *FITS,
    *files(layout.PLOTS, "plot"),
    *rules.typeset.output,
    *rules.save_models.output,
    at(layout.RECORD),
    at(layout.REPORT),
]


rule log_runs:
    """Record the results in the run's MLflow store.

    It is the only rule that writes the store, and it runs on the submitting machine.
    """
    input:
        TRACKED,
    output:
        update(at(layout.STORE)),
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
