# Lambent's comparison: recordings, features, splits, scalers, searches, fits, scores, figures and
# tables. A rule shares its name with its script in workflow/scripts/ and with its module in
# src/lambent/pipeline/.
#
# Everything is written into one folder, results/<name>/ by default; src/lambent/runs/layout.py says
# where. A shard is a share of the coupons, and a part is a share of one protocol's folds. A job takes one
# part, or at the short efforts all of them, and `each_part` lists its files.
#
# Snakemake does not follow imports, so each rule's `code` parameter is a digest of the modules and
# libraries that it runs. Likewise a `fingerprint` stands for a user's data, wherever that lies.
#
# Targets: recordings, features, splits, scale, tune, predict, models, tables, figures, report,
# track, benchmarks, and fit_<model> for each model.

from pathlib import Path

from lambent.credentials import without_logins
from lambent.driver.record import recorded_config
from lambent.driver.session import Session
from lambent.evaluation.registry import TABLES
from lambent.runs import layout
from lambent.runs.environment import versions
from lambent.runs.repeating import config_name

HERE = Path(str(workflow.current_basedir))


configfile: str(HERE / "config.yaml")


session = Session(config, workflow.configfiles, is_main=HERE.samefile(workflow.basedir))
config = session.script_config()
plan, stamps = session.plan, session.stamps
at, files, each_part, code = plan.path, plan.files, plan.each_part, plan.code


wildcard_constraints:
    feature_set=r"[\w.-]+",
    protocol=r"\w+",
    model="[a-z0-9_]+",
    seed="[0-9]+",
    part="[0-9]+",
    shard="[0-9]+",


include: "workflow/rules/common.smk"
include: "workflow/rules/recordings.smk"
include: "workflow/rules/features.smk"
include: "workflow/rules/splits.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/tracking.smk"
include: "workflow/rules/targets.smk"


rule all:
    input:
        rules.models.input,
        rules.tables.input,
        rules.figures.input,
        rules.report.input,
        rules.track.input,
        rules.benchmarks.output,


onstart:
    session.start()


onsuccess:
    session.end(succeeded=True)


onerror:
    session.end(succeeded=False)
