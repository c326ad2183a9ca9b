"""Where the pickles of commit e19c3ab look for the Gaussian process."""

from lambent.maxent.gaussian_process import GaussianProcess

Smooth = GaussianProcess
