"""What the workflow calls.

The Snakefile reads `session` and its `plan`, and each script runs within `job`. `split`, `prepare`,
`search`, `fit`, `follow` and `tables` are the work of the rules.
"""
