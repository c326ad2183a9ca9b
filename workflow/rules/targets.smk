# Each target asks for the output of `start`, since Snakemake overlooks a missing intermediate file.


rule recordings:
    input:
        stamps.started,
        plan.made_recordings,


rule features:
    input:
        stamps.started,
        FEATURES,
        rules.check_data.output,


rule splits:
    input:
        stamps.started,
        files(layout.SPLIT, "split"),


rule scale:
    input:
        stamps.started,
        files(layout.SCALED, "scalers"),


rule tune:
    input:
        stamps.started,
        files(layout.TUNED, plan.tuned_fits),


rule predict:
    input:
        stamps.started,
        FITS,


rule models:
    input:
        stamps.started,
        at(layout.MODEL_INDEX),


rule tables:
    input:
        stamps.started,
        SCORES,
        TYPESET,
        rules.provenance.output,


rule figures:
    input:
        stamps.started,
        PLOTS,


rule report:
    input:
        stamps.started,
        rules.write_report.output,
        rules.provenance.output,


rule track:
    input:
        stamps.started,
        rules.log_runs.output,
        files(layout.PUBLISHED, "publish_runs"),


for name in config["models"]:

    rule:
        name:
            f"fit_{name}"
        input:
            stamps.started,
            files(layout.FITTED, plan.fits(name)),
            at(layout.MODEL_SCORE.format(model=name)),
