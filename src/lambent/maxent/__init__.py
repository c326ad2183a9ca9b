"""The estimators. They need only NumPy, SciPy, numba and scikit-learn."""
