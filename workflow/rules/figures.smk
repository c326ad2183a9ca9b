FIGURE_INPUTS = {
    "results": {"tables": rules.evaluate.output, "fits": rules.predict.input},
    "data": {"dataset": rules.assemble.output, "recordings": plan.made_recordings},
    "toy": {},
}


rule draw:
    """Writes into figures/. The output is their index, since the data decides which apply."""
    input:
        unpack(lambda wildcards: FIGURE_INPUTS[wildcards.group]),
    output:
        at("work/figures/{group}.json"),
    log:
        at("logs/draw/{group}.log"),
    conda:
        "../../envs/lambent.yaml"
    params:
        figures=config["figures"],
        geometry=lambda wildcards: config["geometry"] if wildcards.group == "data" else None,
        code=lambda wildcards: plan.code("draw", f"reporting.figures.{wildcards.group}"),
    message:
        "Drawing the {wildcards.group} figures"
    script:
        "../scripts/draw.py"


rule figures:
    input:
        expand(at("work/figures/{group}.json"), group=FIGURE_INPUTS),
