"""A module for each of the workflow's rules, named as that rule and as its script.

Each has a function `run`, which reads its job's inputs and writes its outputs. Beside them, `job`
has what all jobs share, and `compare` and `progress` read whole runs.
"""
