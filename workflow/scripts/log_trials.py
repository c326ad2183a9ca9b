from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.log_trials import run

    run(snakemake)
