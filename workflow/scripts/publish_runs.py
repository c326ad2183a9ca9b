from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.publish_runs import run

    run(snakemake)
