"""A module a group of figures, each with `FIGURES` and a `load` for what they show."""
