"""The estimators. They import nothing else of Lambent's."""
