from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.assemble_paper import run

    run(snakemake)
