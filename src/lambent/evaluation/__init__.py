"""Splits, scores, remaining life and the damage map."""
