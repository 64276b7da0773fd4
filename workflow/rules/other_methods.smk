# Joined jobs serve the configured methods. These make any other method's file, when asked for it.

OTHER_METHODS = "|".join(method for method in METHODS if method not in config["methods"])

if PLAN.joined and OTHER_METHODS:

    use rule merge_intervals as merge_intervals_on_request with:
        output:
            intervals=by_method("intervals", ["{method}"]),
        log:
            log_file("{target}/{method}/merge"),
        wildcard_constraints:
            method=OTHER_METHODS,

    use rule call_significant as call_significant_on_request with:
        input:
            intervals=by_method("intervals", ["{method}"]),
        output:
            significant=by_method("significant", ["{method}"]),
        log:
            log_file("{target}/{method}/call"),
        wildcard_constraints:
            method=OTHER_METHODS,

    use rule enrich as enrich_on_request with:
        input:
            **BACKGROUND,
            **settings("aspects"),
            listed=by_method("significant", ["{method}"]),
        output:
            enrichment=by_method("enrichment", ["{method}"]),
        log:
            log_file("{target}/{method}/enrich"),
        wildcard_constraints:
            method=OTHER_METHODS,
