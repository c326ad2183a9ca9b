"""Protocols, scores, and the scores of remaining life."""
