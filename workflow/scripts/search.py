from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.search import run

    run(snakemake)
