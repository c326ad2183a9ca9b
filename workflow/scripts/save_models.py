from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.save_models import run

    run(snakemake)
