"""Likelihood ratio tests of terms, collinearity, standardized slopes and deletion statistics."""

import numpy as np
import pytest
from support import ROOT, assert_close, frozen, repeated, study

FRAME = study(150)


def test_against_r(logist):
    tables = logist.tables("fit", ROOT / "tests/reference/study.csv", "-m", "y = a b g / vif corrb effect-tests=lr")
    frozen("effects")("vif", tables["collinearity"].vif)
    frozen("effects")("lr", tables["effects"].chi_square)
    covariance, errors = tables["covariance"].iloc[:, 1:], tables["estimates"].std_error
    assert_close(tables["correlation"].iloc[:, 1:], covariance / np.outer(errors, errors))


@pytest.mark.parametrize(
    "model",
    ["fit y = {} / link=cloglog", "fit grade = {} / link=glogit", "linear cost = {}", "phglm stop*dead(0) = {}"],
)
def test_a_likelihood_ratio_is_that_of_the_model_without_the_term(logist, model):
    command, statement = model.split(" ", 1)
    terms = ["a", "g", "a*g", "rcs(b)"]
    tables = logist.tables(command, FRAME, "-m", statement.format(" ".join(terms)), "--effect-tests", "lr")
    without = [statement.format(" ".join(other for other in terms if other != term)) for term in terms]
    smaller = logist.table("fit", command, FRAME, *(word for text in without for word in ("-m", text)))
    assert_close(tables["effects"].chi_square, smaller.m2ll - tables["fit"].m2ll[0], 1e-6)
    assert "--robust" in logist.refuses(2, command, FRAME, "-m", without[0], "--effect-tests", "lr", "--robust")


@pytest.mark.parametrize(
    ("model", "spread"),
    [("fit y", np.pi / np.sqrt(3)), ("linear cost", repeated(FRAME).cost.std()), ("phglm stop*dead(0)", 1)],
)
def test_standardized_slopes(logist, model, spread):
    command, response = model.split()
    found = logist.table("estimates", command, FRAME, "-m", f"{response} = a b a*b / stb freq=f")[-3:]
    columns = repeated(FRAME).assign(ab=lambda rows: rows.a * rows.b)[["a", "b", "ab"]]
    assert_close(found.standardized, found.estimate.to_numpy() * columns.std() / spread)


def test_deletion_statistics_come_last_and_cbar_is_the_one_step_displacement(logist):
    words = ("fit", FRAME, "-m", "y = a b / influence criteria=snml snml-start=140")
    tables, rows = logist.tables(*words, "--outp", "rows.csv"), logist.predictions(*words)
    assert rows.columns[-4:].tolist() == ["snml_bits", "cbar", "difdev", "difchisq"]
    changes = rows.filter(like="dfbetas").to_numpy() * tables["estimates"].std_error.to_numpy()
    displacement = np.einsum("ij,jk,ik->i", changes, np.linalg.inv(tables["covariance"].iloc[:, 1:]), changes)
    assert_close(rows.cbar, displacement * (1 - rows.leverage), 1e-6)
    assert_close(rows.difchisq - rows.pearson**2, rows.difdev - rows.deviance**2, 1e-6)


def test_schoenfeld_residuals_are_of_the_columns_as_given(logist):
    frame = FRAME.assign(ab=FRAME.a * FRAME.b)
    found, expected = (
        logist.predictions("phglm", frame, "-m", f"stop*dead(0) = a b {t} / influence") for t in ("a*b", "ab")
    )
    assert found["schoenfeld_a*b"].notna().tolist() == (FRAME.dead == 1).tolist()
    assert_close(found["schoenfeld_a*b"].dropna(), expected.schoenfeld_ab.dropna(), 1e-6, 1e-8)
