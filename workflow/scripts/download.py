from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.download import run

    run(snakemake)
