"""Estimates a coupon's damage and its remaining life from its recordings so far.

With a model, start at `monitor`: `learning` fits a prognosis, `state` applies it, and `outlook`
gives the cycles that remain. Without one, start at `watch`, which takes its verdicts from
`verdicts`.
"""
