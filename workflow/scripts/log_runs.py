from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.log_runs import run

    run(snakemake)
