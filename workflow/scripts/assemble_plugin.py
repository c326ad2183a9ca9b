from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.assemble_plugin import run

    run(snakemake)
