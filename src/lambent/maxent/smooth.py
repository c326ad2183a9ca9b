"""Keeps the name under which the pickles of version 0.1.0 look for the Gaussian process."""

from lambent.maxent.gaussian_process import GaussianProcess

Smooth = GaussianProcess
