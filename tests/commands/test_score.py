"""`logist score` against the fit's own predictions, and on rows that the model never saw."""

import numpy as np
import pandas as pd
import pytest
from support import GAPPED, SAVED_MODELS, assert_same_frame


@pytest.mark.parametrize("name", SAVED_MODELS)
def test_scoring_reproduces_outp(logist, block_rows, name):
    command, model = SAVED_MODELS[name]
    times = ("--times", "2 5") if command == "phglm" else ()
    outest = ("--outest", "estimates.csv") if command != "bayes" else ()
    fitted = logist.predictions(command, GAPPED, "-m", model, "--id", "name", "-o", "out", *times, *outest)
    assert fitted.row.tolist() == list(range(1, 151))
    assert not np.isnan(fitted.filter(regex="linear_predictor|probability_").iloc[7, 0])
    block_rows(11)
    GAPPED.iloc[:, ::-1].rename(columns={"a": "A", "g": "G"}).to_parquet("new.parquet")
    assert_same_frame(logist("score", "out", "new.parquet", "--id", "name", *times).frame, fitted, rtol=1e-12)
    if outest:
        found = logist("score", "estimates.csv", GAPPED, "--id", "name").frame
        assert_same_frame(found, fitted.drop(columns=fitted.filter(regex="survival|incidence")), rtol=1e-8)


def test_several_saved_models_score_and_test_in_turn(logist):
    fitted = logist.predictions("fit", GAPPED, "-m", "y = a", "-m", "y = a g", "-o", "out")
    assert_same_frame(logist("score", "out", GAPPED).frame, fitted)
    assert logist.table("tests", "test", "out", "a = 0").model.tolist() == [1, 2]


def test_what_scoring_cannot_know(logist):
    logist("phglm", GAPPED, "-m", "stop*dead(0) = a g", "--strata", "s", "-o", "out", "--outest", "e.csv")
    new = pd.DataFrame({"a": 50, "g": ["p", "z", "z", "p"], "s": ["s1", "s1", "s1", "s9"]})
    outcome = logist("score", "out", new, "--times", "3")
    assert outcome.frame.survival_3.isna().tolist() == [False, True, True, True]
    assert "2 rows with a level of g" in outcome.err
    assert "1 row with a level of s" in outcome.err
    assert "no column a" in logist.refuses(1, "score", "out", new.drop(columns="a"))
    assert "baseline" in logist.refuses(1, "score", "e.csv", new, "--times", "3")


def test_a_level_that_only_another_group_saw_is_counted(logist):
    logist("fit", GAPPED[(GAPPED.s != "s1") | (GAPPED.g != "p")], "-m", "y = a g", "--by", "s", "-o", "out")
    outcome = logist("score", "out", pd.DataFrame({"a": 50, "g": "p", "s": ["s1", "s2", "s9"]}))
    assert outcome.frame.probability.isna().tolist() == [True, False, True]
    assert "1 row with a level of g" in outcome.err
    assert "1 row with a level of s" in outcome.err
