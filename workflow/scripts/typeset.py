from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.typeset import run

    run(snakemake)
