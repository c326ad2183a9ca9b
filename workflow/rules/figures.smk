PLOTTED = {
    "results": {"tables": SCORES, "fits": FITS},
    "training": {"tables": SCORES, "fits": FITS},
    "data": {
        "dataset": plan.feature_files(*plan.built_in_sets),
        "recordings": plan.made_recordings,
    },
    "online": {"streamed": files(layout.STREAMED, "online"), "rows": at(layout.ROWS)},
    "toy": {"started": stamps.started},
}
PLOTS = [at(layout.PLOTS.format(group=group)) for group in PLOTTED]

# Each group of figures has a rule. The file of a figure that does not apply to the data stays empty,
# and is then removed.
for group, plots in zip(PLOTTED, PLOTS):

    rule:
        name:
            f"plot_{group}"
        input:
            **PLOTTED[group],
        output:
            plan.figure_files(group),
            plots=report(
                directory(plots),
                patterns=["{name}.png"],
                category="Figures",
                labels={"group": group, "figure": "{name}"},
            ),
        log:
            plan.log(f"plot_{group}"),
        benchmark:
            plan.benchmark(f"plot_{group}")
        conda:
            "../../envs/lambent.yaml"
        resources:
            mem_mb=4000,
            runtime=30,
        params:
            module=f"lambent.reporting.run.figures.{group}",
            figures=config["figures"],
            geometry=plan.settings("geometry", "nasa_geometry") if group == "data" else None,
            credits=plan.credits,
            stamp=stamps[f"plot_{group}"],
            code=code("plot", f"lambent.reporting.run.figures.{group}"),
        message:
            f"Drawing the {group} figures"
        script:
            "../scripts/plot.py"
