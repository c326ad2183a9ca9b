from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.score import run

    run(snakemake)
