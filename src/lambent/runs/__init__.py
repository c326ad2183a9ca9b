"""Where each file of a run lies, with its one reader and its one writer."""
