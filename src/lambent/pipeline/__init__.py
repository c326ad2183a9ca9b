"""What the workflow calls.

`plan` is read by the Snakefile. `split`, `prepare`, `search`, `fit` and `follow` are the work of
the rules so named, and `dataset_files`, `fold_files` and `results` are the files between them.
"""
