# Lambent's comparison. Everything is written into one folder, results/<name>/ by default, where
# src/lambent/runs/layout.py says:
#
#     features.parquet  predictions.parquet  tables/  figures/  models/  report.html  mlflow.db  run.json
#     work/<feature set>/<protocol>/seed<seed>/part<part>/<model>/   what the stages hand on
#     logs/                                                          a file a job
#
# A part is a share of one protocol's folds. Each rule's `code` parameter is a digest of the
# modules that its script imports, so editing one reruns the rules that use it.
#
# Targets: recordings, features, splits, scale, tune, predict, models, tables, figures, report, track.

import time
from pathlib import Path

from lambent.pipeline.digests import released_search
from lambent.pipeline.job import failures
from lambent.pipeline.messages import closing, opening
from lambent.pipeline.plan import plan_or_exit
from lambent.runs import layout


configfile: str(Path(workflow.basedir, "config.yaml"))


plan = plan_or_exit(config, workflow.configfiles)
config.update(plan.script_config())
at = plan.path
started = time.time()
if workflow.is_main_process:
    plan.forget_lost_outputs()


wildcard_constraints:
    feature_set=r"[\w.-]+",
    protocol="[a-z0-9_]+",
    model="[a-z0-9_]+",
    group="[a-z]+",
    seed="[0-9]+",
    part="[0-9]+",
    shard="[0-9]+",


include: "workflow/rules/recordings.smk"
include: "workflow/rules/features.smk"
include: "workflow/rules/splits.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/tracking.smk"


rule all:
    default_target: True
    input:
        rules.models.input,
        rules.tables.input,
        rules.report.input,
        rules.track.input,


onstart:
    plan.note_start(
        [file for job in workflow.dag.jobs for file in job.output],
        [file for job in workflow.dag.needrun_jobs() for file in job.output],
    )
    print(opening(plan), flush=True)


onsuccess:
    print(closing(plan), flush=True)


onerror:
    print(failures(plan.folder / layout.LOGS, started), flush=True)
