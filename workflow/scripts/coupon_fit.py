from lambent.pipeline.job import running

with running(snakemake):
    from lambent.pipeline.coupon_fit import run

    run(snakemake)
