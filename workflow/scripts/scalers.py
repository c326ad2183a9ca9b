from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.scalers import run

    run(snakemake)
