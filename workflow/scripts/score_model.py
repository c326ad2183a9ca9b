from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.score_model import run

    run(snakemake)
