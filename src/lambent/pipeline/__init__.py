"""What the workflow calls.

`plan` is read by the Snakefile. `split`, `prepare`, `search`, `fit`, `follow` and `tables` are the
work of the rules.
"""
