"""The estimators. They import only NumPy, SciPy, numba and scikit-learn with its own dependencies."""
