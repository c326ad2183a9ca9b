from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.check_data import run

    run(snakemake)
