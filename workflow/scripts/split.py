from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.split import run

    run(snakemake)
