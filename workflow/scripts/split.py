"""Lists the folds of one protocol and seed."""

import pandas as pd

from lambent.evaluation.splits import Settings
from lambent.files import write_json
from lambent.pipeline.job import job
from lambent.pipeline.split import split

with job(snakemake):
    rows, settings = pd.read_parquet(snakemake.input[0]), Settings(**snakemake.params.settings)
    protocol, seed = snakemake.wildcards.protocol, int(snakemake.wildcards.seed)
    write_json(snakemake.output[0], split(rows, protocol, settings, seed))
