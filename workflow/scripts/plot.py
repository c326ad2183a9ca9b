from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.plot import run

    run(snakemake)
