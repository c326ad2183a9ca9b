from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.extract_features import run

    run(snakemake)
