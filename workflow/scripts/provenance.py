from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.provenance import run

    run(snakemake)
