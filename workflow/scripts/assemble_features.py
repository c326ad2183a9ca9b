from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.assemble_features import run

    run(snakemake)
