from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.write_report import run

    run(snakemake)
