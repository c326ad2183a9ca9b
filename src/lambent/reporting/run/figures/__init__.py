"""The figures of a run, with a module for each group.

A group's module has `FIGURES`, and a `load` that reads what they show. The docstring of each
function in `FIGURES` is that figure's caption.
"""
