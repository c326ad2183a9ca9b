# Snakemake reads its default options for this workflow from here, beside the Snakefile.

# All but `code`, which goes by a script's time. Each rule's `code` parameter ignores comments.
rerun-triggers: [mtime, params, input, software-env]
# Outputs are written whole or not at all, so a job that was cut off can simply run again.
rerun-incomplete: true
# Every job has one thread, so there is nothing for the default's integer programme to gain.
scheduler: greedy
