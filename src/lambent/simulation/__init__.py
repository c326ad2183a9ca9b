"""Simulates fatigue campaigns in the layout of NASA's data set, and a plate for testing `watch`.

`physics` gives the waves, `rig` adds what a test does to them, and `campaign` writes the files. The
scores on simulated data say nothing of real parts.
"""
