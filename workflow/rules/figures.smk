PLOTTED = {
    "results": {"tables": SCORES, "fits": FITS},
    "training": {"tables": SCORES, "fits": FITS},
    "data": {"dataset": rules.assemble_features.output, "recordings": plan.made_recordings},
    "online": {"streamed": files(layout.STREAMED, "online"), "rows": at(layout.ROWS)},
    "toy": {"started": stamps.started},
}


rule plot:
    """Draw one group of figures, and copy them into figures/.

    The output is a folder, since the data decides which figures apply.
    """
    input:
        unpack(lambda wildcards: PLOTTED[wildcards.group]),
    output:
        report(
            directory(at(layout.PLOTS)),
            patterns=["{name}.png"],
            category="Figures",
            labels={"group": "{group}", "figure": "{name}"},
        ),
    log:
        plan.log("plot"),
    benchmark:
        plan.benchmark("plot")
    conda:
        "../../envs/lambent.yaml"
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        figures=config["figures"],
        geometry=lambda wildcards: wildcards.group == "data"
        and plan.settings("geometry", "nasa_geometry"),
        stamp=lambda wildcards: stamps[f"plot {wildcards.group}"],
        code=lambda wildcards: code("plot", f"reporting.figures.{wildcards.group}"),
    message:
        "Drawing the {wildcards.group} figures"
    script:
        "../scripts/plot.py"
