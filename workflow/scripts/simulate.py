from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.simulate import run

    run(snakemake)
