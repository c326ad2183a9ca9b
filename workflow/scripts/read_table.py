from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.read_table import run

    run(snakemake)
