"""Tunes settings by BOHB, which is Bayesian optimisation with Hyperband.

The package knows nothing of the models.
"""
