from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.coupon_search import run

    run(snakemake)
