from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.extract_paper import run

    run(snakemake)
