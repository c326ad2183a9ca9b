from lambent.models.catalogue import full_minutes


def one_of(names):
    return "|".join(sorted(names)) or "(?!)"


def search_priority(wildcards):
    """Start the longest search first, so that no core idles beside it at the end.

    What leads up to a search has priority 1, so that all are ready before one is chosen.
    """
    minutes = full_minutes(wildcards.model, wildcards.feature_set)
    return minutes / (minutes + 10)
