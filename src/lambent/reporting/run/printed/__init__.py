"""Lays out each of a run's tables as a journal would: few columns, and means over the seeds.

The CSV file of the same name has everything.
"""
