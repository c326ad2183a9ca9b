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

# Times are minutes, sized for effort=full on NASA's archive.
default-resources:
  mem_mb: 2000
  runtime: 30
set-threads:
  simulate: 4
  unpack: 1
  measure: 1
  assemble: 1
  measure_plugin: 1
  split: 1
  prepare: 1
  search: 1
  fit: 1
  evaluate: 1
  draw: 1
  write_report: 1
set-resources:
  simulate: {mem_mb: 2000, runtime: 30}
  unpack: {mem_mb: 1000, runtime: 60}
  measure: {mem_mb: 1500, runtime: 30}
  assemble: {mem_mb: 2000, runtime: 15}
  measure_plugin: {mem_mb: 2000, runtime: 60}
  split: {mem_mb: 1000, runtime: 10}
  prepare: {mem_mb: 2000, runtime: 30}
  search: {mem_mb: 4000, runtime: 240}
  fit: {mem_mb: 3000, runtime: 60}
  evaluate: {mem_mb: 4000, runtime: 30}
  draw: {mem_mb: 4000, runtime: 30}
  write_report: {mem_mb: 2000, runtime: 15}
