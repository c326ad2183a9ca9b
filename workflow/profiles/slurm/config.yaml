# snakemake --profile workflow/profiles/slurm, or lambent run --slurm.
# Add your site's account and partition under default-resources. The rules that write
# mlflow.db or need the network are local rules, so no two nodes ever share the SQLite file.
executor: slurm
jobs: 200
local-cores: 1
latency-wait: 60
# A search that ran out of time resumes from its journal.
retries: 2
# A job that fails for good holds up only the jobs that need it.
keep-going: true
# Works without Slurm's accounting database.
slurm-status-command: squeue

# Each rule states its threads, memory and minutes. Change them with set-resources, as in:
#   set-resources: {search: {mem_mb: 8000, runtime: 600}}
default-resources:
  mem_mb: 2000
  runtime: 30
