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


def tuned_files(wildcards):
    """Return the searches' results that a fit needs, which are none if its model is not tuned."""
    if wildcards.model not in plan.effort["search"]:
        return []
    parts = [dict(wildcards.items()) | part for part in plan.parts_of("fit", wildcards)]
    return files(layout.TUNED, parts)
