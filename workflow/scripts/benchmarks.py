from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.benchmarks import run

    run(snakemake)
