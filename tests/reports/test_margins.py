"""Margins, against emmeans' frozen answers, and against predictions for the rows with the variable changed."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr
from support import ROOT, assert_close, frozen, study

FRAME = study(150)


def test_margins_are_those_of_emmeans(logist):
    table = logist.table("margins", "fit", ROOT / "tests/reference/study.csv", "-m", "y = g|b a a*a", "--margins", "g")
    frozen("margins")("estimate", table.estimate)
    frozen("margins")("std_error", table.std_error)


@pytest.mark.parametrize(
    ("command", "model", "inverse_link"),
    [
        ("fit", "events/trials = {} cluster=k", expit),
        ("fit", "y = {} link=probit", ndtr),
        ("linear", "size = {} robust", lambda eta: eta),
    ],
)
def test_effects_and_their_errors_by_finite_differences(logist, block_rows, command, model, inverse_link):
    block_rows(40)
    frame, terms = FRAME.assign(size=FRAME.cost + 5), "g b g*b b*b log(a) b*log(a) / freq=f weight=w offset=o"
    tables = logist.tables(command, frame, "-m", model.format(terms), "--margins", "g b a")
    at, covariance = tables["estimates"].estimate.to_numpy(), tables["covariance"].iloc[:, 1:].to_numpy()
    weights = frame.f * frame.w * (frame.trials if "trials" in model else 1)

    def margin(beta, **changes):
        rows = frame.assign(**changes)
        p, q, b, log_a = rows.g == "p", rows.g == "q", rows.b, np.log(rows.a)
        x = np.column_stack([np.ones(150), p, q, b, p * b, q * b, b * b, log_a, b * log_a])
        return np.average(inverse_link(x @ beta + rows.o), weights=weights)

    def effects(beta):
        p, q, r = (margin(beta, g=level) for level in "pqr")
        slopes = [(margin(beta, **{x: frame[x] + 1e-3}) - margin(beta, **{x: frame[x] - 1e-3})) / 2e-3 for x in "ba"]
        return np.array([p - r, np.log(p / r), q - r, np.log(q / r), *slopes])

    gradients = np.array([(effects(at + step) - effects(at - step)) / 2e-5 for step in 1e-5 * np.eye(len(at))])
    found = tables["marginal_effects"]
    assert found.measure.tolist() == ["difference", "ratio"] * 2 + ["slope"] * 2
    assert_close(found.estimate.where(found.measure != "ratio", np.log(found.estimate.abs())), effects(at), 1e-5)
    assert_close(found.std_error, np.sqrt(np.diag(gradients.T @ covariance @ gradients)), 1e-4)
    assert_close(tables["margins"].estimate, [margin(at, g=level) for level in "pqr"], 1e-9)


def test_the_slope_of_a_spline_and_a_class_of_many_levels(logist):
    frame = study(600).assign(k=lambda rows: rows.k % 14)
    tables = logist.tables("fit", frame, "-m", "y = rcs(a) k / class=k", "--margins", "_all_", "-o", "out")

    def margin(**changes):
        return logist("score", "out", frame.assign(**changes)).frame.probability.mean()

    assert_close(
        tables["marginal_effects"].estimate[0], (margin(a=frame.a + 1e-3) - margin(a=frame.a - 1e-3)) / 2e-3, 1e-6
    )
    assert_close(tables["margins"].estimate[[0, 13]], [margin(k=0), margin(k=13)], 1e-9)


def test_a_lone_class_has_the_observed_proportions(logist):
    found = logist.table("margins", "fit", FRAME, "-m", "y = high / let='high = a > 50' class=high margins=high")
    groups = FRAME.y.groupby(FRAME.a > 50)
    assert_close(
        found[["estimate", "std_error"]],
        pd.concat([groups.mean(), np.sqrt(groups.var(ddof=0) / groups.size())], axis=1),
    )


def test_a_variable_that_was_dropped_whole_has_no_effects(logist):
    frame = study().assign(twice=lambda rows: 2 * rows.b, copy=lambda rows: rows.g)
    outcome = logist(
        "fit", frame, "-m", "y = a b g twice copy", "--margins", "a twice copy", "--table", "marginal_effects"
    )
    assert outcome.frame.groupby("variable").estimate.count().to_dict() == {"a": 1, "copy": 0, "twice": 0}
    assert "--margins twice" in outcome.err


@pytest.mark.parametrize("coding", ["--param=ref", "--param=effect"])
def test_robust_errors_of_ordinary_levels_survive_a_separated_reference(logist, coding):
    frame = study(200).assign(y=lambda rows: rows.y * (rows.g != "r"))
    words = ("-m", "y = b g / robust", "--ratio", "g / from=p to=q")
    expected = logist.table("comparisons", "fit", frame[frame.g != "r"], *words)
    # V is nearly singular by now, and has only a few digits.
    assert_close(
        logist.table("comparisons", "fit", frame, *words, coding, status=3).std_error, expected.std_error, 0.02
    )
