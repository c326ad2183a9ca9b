from lambent.models.catalogue import full_minutes


def one_of(names):
    """Return a wildcard constraint that matches these names, or nothing if there are none."""
    return "|".join(sorted(names)) or "(?!)"


def search_priority(wildcards):
    """Return a search's priority, which is below 1 and grows with its expected time.

    The longest search starts first, so that no core idles beside it at the end. What leads up to a
    search has priority 1, so that all are ready before one is chosen.
    """
    minutes = full_minutes(wildcards.model, wildcards.feature_set)
    return minutes / (minutes + 10)
