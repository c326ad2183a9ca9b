from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.online import run

    run(snakemake)
