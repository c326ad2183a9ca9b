# A profile for the tests. The executor lies beside it.
executor: in-process
