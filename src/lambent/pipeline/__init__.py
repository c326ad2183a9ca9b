"""What the workflow's rules and scripts call: the plan of a run, and the files between stages."""
