"""The features `energy`, `delay`, `scatter` and `coherence`, which saved models have learned from.

Their values must not change. No verdict rests on them, and `watch` does not compute them.
"""
