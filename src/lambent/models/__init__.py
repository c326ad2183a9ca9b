"""A module a model, each with a `MODEL`; and the scalers and the ranking that they share."""
