from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.unpack import run

    run(snakemake)
