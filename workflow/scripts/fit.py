from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.fit import run

    run(snakemake)
