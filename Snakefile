# Lambent's comparison. Everything is written into one folder, results/<name>/ by default, where
# src/lambent/runs/layout.py says:
#
#     features.parquet  predictions.parquet  tables/  figures/  models/  report.html  mlflow.db  run.json
#     work/<feature set>/<protocol>/seed<seed>/part<part>/<model>/   what the stages hand on
#     logs/                                                          a file a job
#
# A part is a share of one protocol's folds. Each rule's `code` parameter is a digest of the
# modules and libraries that its script imports, so editing one reruns the rules that use it.
#
# Targets: recordings, features, splits, scale, tune, predict, models, tables, figures, report, track,
# and fit_<model> for each model.

from pathlib import Path

from lambent.pipeline.costs import search_priority
from lambent.pipeline.provenance import versions
from lambent.pipeline.redrawing import figures_code
from lambent.pipeline.session import Session
from lambent.runs import layout
from lambent.runs.handed import piece_of


configfile: str(Path(workflow.basedir, "config.yaml"))


session = Session(workflow, config)
plan = session.plan
config.update(plan.script_config())
at = plan.path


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


session.check_folder(FIGURE_INPUTS)


onstart:
    session.start()


onsuccess:
    session.end(succeeded=True)


onerror:
    session.end(succeeded=False)
