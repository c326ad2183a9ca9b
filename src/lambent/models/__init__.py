"""The models that a run compares, and the scalers and the feature ranking that they share.

Each model has a module of its name, which defines `MODEL`. `base.py` says what that is.
"""
