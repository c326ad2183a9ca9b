from lambent.models.catalogue import full_minutes


def one_of(names):
    """Return a wildcard constraint that matches these names, or nothing if there are none."""
    return "|".join(sorted(names)) or "(?!)"


def search_priority(wildcards):
    """Return a search's priority, which is below 1 and grows with its expected time.

    The longest search starts first, so that no core idles beside it at the end. What leads up to a
    search has priority 1, so that all are ready before one is chosen.
    """
    part = plan.parts_of("search", wildcards)[0]
    minutes = full_minutes(part["model"], part["feature_set"])
    return minutes / (minutes + 10)


def fit_priority(wildcards):
    """Return a fit's priority. It goes before further searches, so that a long run shows results.

    In a short run an untuned model waits, and then keeps a core busy beside `log_trials`.
    """
    is_tuned = wildcards.model in plan.effort["search"]
    return 0 if plan.joins_parts and not is_tuned else 1


def coupon_files(wildcards):
    """Return the files of the rows and the features that a coupon model's job reads."""
    sets = dict.fromkeys(part["feature_set"] for part in plan.parts_of("coupon_fit", wildcards))
    return plan.feature_files(*sets)


def tuned_files(wildcards):
    """Return the searches' results that a fit needs, which are none if its model is not tuned."""
    if wildcards.model not in plan.effort["search"]:
        return []
    fitting = "coupon_fit" if wildcards.model in plan.by_coupon else "fit"
    return files(layout.TUNED, plan.parts_of(fitting, wildcards))
