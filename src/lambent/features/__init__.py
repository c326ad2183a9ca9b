"""Computes feature tables and the damage map from recordings. Nothing here opens a file.

Start with `coupon`, which takes a coupon's recordings in order. `observation` measures each against
the `references`, with the features of `paper` and `refined`. `changes` takes out temperature and
faulty transducers, and `table` joins the results.
"""
