SCORED = {"tables": rules.evaluate.output, "fits": rules.predict.input}
FIGURE_INPUTS = {
    "results": SCORED,
    "training": SCORED,
    "data": {"dataset": rules.assemble.output, "recordings": plan.made_recordings},
    "online": {"streamed": plan.streamed(), "rows": at(layout.ROWS)},
    "toy": {},
}


rule draw:
    """Writes into figures/. The output is their index, since the data decides which apply."""
    input:
        session.receipt,
        unpack(lambda wildcards: FIGURE_INPUTS[wildcards.group]),
    output:
        at(layout.FIGURE_INDEX),
    log:
        plan.log("draw/{group}"),
    conda:
        "../../envs/lambent.yaml"
    params:
        figures=config["figures"],
        geometry=lambda wildcards: (
            [config["geometry"], config["nasa_geometry"]] if wildcards.group == "data" else None
        ),
        code=lambda wildcards: figures_code(wildcards.group),
    message:
        "Drawing the {wildcards.group} figures"
    script:
        "../scripts/draw.py"


rule figures:
    input:
        expand(at(layout.FIGURE_INDEX), group=FIGURE_INPUTS),
