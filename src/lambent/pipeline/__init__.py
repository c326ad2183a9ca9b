"""What the workflow calls.

`plan` is read by the Snakefile. `split`, `prepare`, `search` and `fit` are the work of the rules of
those names, and `dataset_files`, `fold_files` and `results` are the files between them.
"""
