"""The public data sets that DATA may name. Only their addresses and checksums are kept here."""
