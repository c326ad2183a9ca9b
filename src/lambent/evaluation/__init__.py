"""Splits, scores, the scores of remaining life, and the damage map."""
