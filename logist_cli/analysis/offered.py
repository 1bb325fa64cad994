"""Which tables a command has, and which of them a request produces."""

from logist_cli.analysis.request import Options, Request

_ALWAYS = ["fit", "excluded", "global_tests", "estimates", "effects", "ratios", "covariance", "iterations"]
_BAYES = [
    "fit",
    "excluded",
    "groups",
    "correlations",
    "patterns",
    "predictor_effects",
    "classification",
    "predictive_values",
]


def family_of(command: str, options: Options) -> str:
    return {"fit": "ordinal" if options.ordinal else "binomial", "phglm": "cox"}.get(command, command)


def offered_tables(command: str, options: Options, models: int = 1) -> list[str]:
    family = family_of(command, options)
    if family in ("bayes", "columns"):
        return _BAYES if family == "bayes" else ["columns"]
    offered = {
        **dict.fromkeys(_ALWAYS, family not in ("test", "score")),
        "association": family in ("binomial", "ordinal") or options.concordance,
        "classification": family == "binomial",
        "goodness_of_fit": options.lackfit or family == "ordinal",
        "hosmer_lemeshow": options.lackfit,
        "selection": options.selection != "none",
        "candidates": options.selection in ("forward", "stepwise") and not options.select_by,
        "tests": bool(options.test),
        "functions": bool(options.estimate),
        "baseline": options.baseline,
        "proportional_hazards": options.zph,
        "criteria": bool(options.criteria) or models > 1 or options.table == "criteria",
        "code_lengths": "snml" in options.criteria and models > 1,
    }
    offered["ratios"] &= family != "linear"
    return [name for name, is_offered in offered.items() if is_offered]


def screen_table(request: Request) -> str | None:
    """The one table that standard output carries. CSV and TSV can hold no more than one."""
    options = request.options
    if options.table or options.screen_format not in ("csv", "tsv"):
        return options.table
    return {"bayes": "patterns", "columns": "columns", "test": "tests" if options.test else "functions"}.get(
        request.command, "estimates"
    )


def wanted_tables(request: Request, options: Options) -> list[str]:
    """For one model. No work is done for a table that nothing would show."""
    offered, shared = offered_tables(request.command, options, len(request.models)), request.options
    if shared.needs_listing or (shared.screen_format == "json" and not shared.table):
        return offered
    return [name for name in offered if name == screen_table(request)]
