"""Every table that the program can write. Scripts depend on these names, so add but never rename."""

from logist_cli.common.tables import (
    COUNT,
    EXACT,
    FLAG,
    NUMBER,
    P_VALUE,
    PERCENT,
    PROBABILITY,
    STATISTIC,
    TEXT,
    Field,
    Schema,
)

SCHEMAS: dict[str, Schema] = {}


def _table(name: str, title: str, about: str, *fields: Field) -> Schema:
    SCHEMAS[name] = Schema(name, title, about, fields)
    return SCHEMAS[name]


def _fields(kind: str, **headings: str) -> list[Field]:
    return [Field(name, kind, heading) for name, heading in headings.items()]


_PARAMETER = Field("parameter", TEXT, "Parameter")
_TERM = Field("term", TEXT, "Effect")
_DF = Field("df", COUNT, "DF")
_CHI_SQUARE = Field("chi_square", STATISTIC, "Chi-Square")
_P = Field("p_value", P_VALUE, "Pr > ChiSq")
_F = Field("f_value", STATISTIC, "F Value", optional=True)
_ESTIMATE = _fields(NUMBER, estimate="Estimate", std_error="Standard\nError")
_LIMITS = _fields(NUMBER, lower="Lower\nLimit", upper="Upper\nLimit")
_OUTCOME = Field("outcome", TEXT, "Outcome")

FIT = _table(
    "fit",
    "Model Fit Statistics",
    "One row: the sizes, the likelihoods and the indices of fit.",
    *_fields(TEXT, status="Status", event="Event"),
    *_fields(COUNT, rows_read="Rows Read", rows_used="Rows Used", n="N", events="Events"),
    *_fields(COUNT, parameters="Parameters", iterations="Iterations", passes="Passes"),
    *_fields(STATISTIC, m2ll_null="-2 Log L, Null", m2ll="-2 Log L", aic="AIC", bic="SC (BIC)", d="D"),
    *_fields(STATISTIC, n_effective="Effective Sample Size", r_square="R-Square"),
    *_fields(STATISTIC, max_rescaled_r_square="Max-rescaled R-Square", aic_null="AIC, Null", bic_null="SC, Null"),
    Field("root_mse", NUMBER, "Root MSE", optional=True),
)
EXCLUDED = _table(
    "excluded",
    "Observations Left Out",
    "The rows left out, each under the first reason that applies.",
    *_fields(TEXT, reason="Reason", column="Column"),
    Field("rows", COUNT, "Rows"),
)
GLOBAL_TESTS = _table(
    "global_tests",
    "Testing Global Null Hypothesis: BETA=0",
    "The likelihood ratio, score and Wald tests of all slopes.",
    Field("test", TEXT, "Test"),
    _CHI_SQUARE,
    _DF,
    _P,
)
ESTIMATES = _table(
    "estimates",
    "Analysis of Maximum Likelihood Estimates",
    "Each parameter, with its Wald test and its limits.",
    _PARAMETER,
    _TERM,
    _DF,
    *_ESTIMATE,
    Field("chi_square", STATISTIC, "Wald\nChi-Square"),
    _P,
    *_LIMITS,
    Field("log10_p", NUMBER, "Log10 p"),
    Field("t_value", STATISTIC, "t Value", optional=True),
)
EFFECTS = _table(
    "effects", "Type 3 Analysis of Effects", "The Wald test of each whole term.", _TERM, _DF, _CHI_SQUARE, _P, _F
)
RATIOS = _table(
    "ratios",
    "Odds Ratio Estimates",
    "Odds or hazard ratios, for variables that are in no interaction.",
    _PARAMETER,
    Field("unit", EXACT, "Unit"),
    Field("ratio", NUMBER, "Point\nEstimate"),
    *_LIMITS,
)
COVARIANCE = _table("covariance", "Estimated Covariance Matrix", "Then one column for each parameter.", _PARAMETER)
ITERATIONS = _table(
    "iterations",
    "Maximum Likelihood Iteration History",
    "Each Newton step, from the starting point at 0.",
    Field("iteration", COUNT, "Iteration"),
    Field("m2ll", STATISTIC, "-2 Log L"),
    Field("decrement", NUMBER, "Decrement"),
    Field("halvings", COUNT, "Halvings"),
)
ASSOCIATION = _table(
    "association",
    "Association of Predicted Probabilities and Observed Responses",
    "One row: exact counts of pairs, and the rank correlations.",
    *_fields(COUNT, pairs="Pairs", concordant="Concordant", discordant="Discordant", tied="Tied"),
    *_fields(PROBABILITY, c="c", somers_d="Somers' D", gamma="Gamma", tau_a="Tau-a", brier="Brier Score"),
)
CLASSIFICATION = _table(
    "classification",
    "Classification Table",
    "Correct and incorrect predictions at each cutoff.",
    Field("cutoff", EXACT, "Prob\nLevel"),
    Field("method", TEXT, "Method"),
    *_fields(COUNT, true_positive="Correct\nEvent", true_negative="Correct\nNon-Ev."),
    *_fields(COUNT, false_positive="Wrong\nEvent", false_negative="Wrong\nNon-Ev."),
    *_fields(
        PERCENT,
        accuracy="%\nAcc.",
        sensitivity="%\nSens.",
        specificity="%\nSpec.",
        ppv="%\nPPV",
        npv="%\nNPV",
    ),
)
GOODNESS_OF_FIT = _table(
    "goodness_of_fit",
    "Goodness-of-Fit Tests",
    "Hosmer-Lemeshow, deviance and Pearson; or the proportional odds test.",
    Field("test", TEXT, "Test"),
    _CHI_SQUARE,
    _DF,
    _P,
)
HOSMER_LEMESHOW = _table(
    "hosmer_lemeshow",
    "Partition for the Hosmer and Lemeshow Test",
    "The events in each group of fitted probabilities.",
    *_fields(COUNT, group="Group", n="Total", observed="Observed"),
    Field("expected", STATISTIC, "Expected"),
)
SELECTION = _table(
    "selection",
    "Summary of Selection",
    "Each entry and removal.",
    Field("step", COUNT, "Step"),
    Field("action", TEXT, "Action"),
    _TERM,
    _DF,
    _CHI_SQUARE,
    _P,
    Field("residual_chi_square", STATISTIC, "Residual\nChi-Square"),
    Field("residual_df", COUNT, "Resid.\nDF"),
    Field("residual_p_value", P_VALUE, "Pr >\nResidual"),
    Field("criterion", STATISTIC, "Criterion"),
    Field("chosen", FLAG, "Chosen"),
)
CANDIDATES = _table(
    "candidates",
    "Analysis of Effects Eligible for Entry",
    "The score test of each candidate, after `step` steps.",
    Field("step", COUNT, "Step"),
    _TERM,
    _DF,
    _CHI_SQUARE,
    _P,
)
TESTS = _table(
    "tests",
    "Linear Hypotheses Testing Results",
    "The Wald test of each hypothesis.",
    Field("hypothesis", TEXT, "Hypothesis"),
    _DF,
    _CHI_SQUARE,
    _P,
    _F,
)
FUNCTIONS = _table(
    "functions",
    "Functions of the Parameters",
    "Estimates with delta-method limits.",
    Field("expression", TEXT, "Expression"),
    *_ESTIMATE,
    *_LIMITS,
)
BASELINE = _table(
    "baseline",
    "Baseline Survivor Function",
    "After the strata columns: the curve at covariates of zero.",
    Field("time", EXACT, "Time"),
    *_fields(COUNT, at_risk="At Risk", events="Events"),
    *_fields(NUMBER, cumulative_hazard="Cumulative\nHazard", survival="Survival"),
)
PROPORTIONAL_HAZARDS = _table(
    "proportional_hazards",
    "Tests of Proportional Hazards",
    "The score test for a trend in each term's effect, and GLOBAL.",
    _TERM,
    _DF,
    _CHI_SQUARE,
    _P,
)
CRITERIA = _table(
    "criteria",
    "Criteria for Comparing Models",
    "One row a model. A criterion that was not asked for is missing.",
    Field("parameters", COUNT, "Params"),
    *_fields(STATISTIC, m2ll="-2 Log L", aic="AIC", bic="BIC"),
    Field("c", PROBABILITY, "c"),
    *_fields(STATISTIC, nic="NIC", nicc="NICc", cv="CV", snml="sNML\nBits", nml_start="NML of\nStart"),
)
CODE_LENGTHS = _table(
    "code_lengths",
    "Differences in Code Length",
    "For each pair of models, the first's sNML bits less the second's.",
    *_fields(COUNT, first="First", second="Second", changed_rows="Changed\nRows"),
    *_fields(STATISTIC, changed_bits="Bits in\nChanged Rows", all_bits="Bits in\nAll Rows"),
)
GROUPS = _table(
    "groups",
    "Groups of Dependent Predictors",
    "The groups that are taken as independent within each outcome.",
    _OUTCOME,
    Field("group", COUNT, "Group"),
    Field("predictors", TEXT, "Predictors"),
)
PATTERNS = _table(
    "patterns",
    "Probability of the Event by Pattern",
    "After one column for each predictor: every pattern observed.",
    *_fields(COUNT, n="N", events="Events"),
    Field("probability", PROBABILITY, "Bayes\nProb."),
    Field("variance", NUMBER, "Variance"),
    *_fields(PROBABILITY, lower="Lower\nLimit", upper="Upper\nLimit"),
    Field("logistic_probability", PROBABILITY, "Logistic\nProb."),
    Field("covers_half", FLAG, "Covers\n1/2"),
)
CORRELATIONS = _table(
    "correlations",
    "Correlations within Each Outcome",
    "Pearson's r, or Cramér's V beyond two levels, with the χ² test.",
    _OUTCOME,
    *_fields(TEXT, first="First", second="Second"),
    Field("r", PROBABILITY, "r"),
    _P,
)
PREDICTOR_EFFECTS = _table(
    "predictor_effects",
    "Effect of Each Predictor on the Probability",
    "Differences between patterns that differ in one predictor alone.",
    Field("predictor", TEXT, "Predictor"),
    Field("pairs", COUNT, "Pairs"),
    *_fields(PROBABILITY, mean="Mean", median="Median", std_dev="Std Dev"),
    *_fields(P_VALUE, sign_p="Sign p", wilcoxon_p="Wilcoxon p", t_p="t Test p"),
)
PREDICTIVE_VALUES = _table(
    "predictive_values",
    "Predictive Values",
    "One row: how well a probability above ½ predicts the event.",
    *_fields(PROBABILITY, prevalence="Prevalence", ppv="Positive Predictive Value", npv="Negative Predictive Value"),
    *_fields(
        PROBABILITY, relative_ppv="Relative PPV", relative_npv="Relative NPV", accuracy="Accuracy", coverage="Coverage"
    ),
)
COLUMNS = _table(
    "columns",
    "Columns",
    "From `logist columns`: each column's type (number, text, mixed, empty or other) and contents.",
    *_fields(TEXT, column="Column", type="Type"),
    *_fields(COUNT, rows="Rows", missing="Missing", levels="Levels"),
    *_fields(EXACT, minimum="Minimum", maximum="Maximum"),
    Field("example", TEXT, "Example"),
)
