from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.extract_plugin import run

    run(snakemake)
