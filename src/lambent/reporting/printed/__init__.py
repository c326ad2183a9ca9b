"""Each of a run's tables as a journal prints it: few columns, and means over the seeds.

The CSV file of the same name has everything.
"""
