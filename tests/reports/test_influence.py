"""The influence of each row."""

import pandas as pd
import pytest
import statsmodels.formula.api as smf
from support import assert_close, assert_same_frame, repeated, study

FRAME = study(150)


@pytest.mark.parametrize("model", [("fit", "events/trials = a lone"), ("linear", "cost = a lone")])
def test_dfbetas_at_leverage_one_are_missing(logist, model):
    frame = FRAME.assign(lone=(FRAME.index == 4) * 1, trials=FRAME.trials + 2, events=FRAME.events + 1)
    outcome = logist(model[0], frame, "-m", model[1], "--influence", "--outp", "rows.csv")
    assert "1 row of leverage 1" in outcome.err
    assert pd.read_csv("rows.csv").filter(like="dfbetas").isna().sum(axis=1).tolist() == (3 * frame.lone).tolist()


@pytest.mark.parametrize(
    "model", [("fit", "y = a b"), ("phglm", "stop*dead(0) = a b / ties=efron"), ("linear", "cost = a b")]
)
def test_influence_is_for_one_copy_of_a_row(logist, model):
    once = logist.predictions(model[0], FRAME, "-m", model[1], "--freq", "f", "--influence")
    copies = logist.predictions(model[0], repeated(FRAME), "-m", model[1], "--influence")
    assert_same_frame(once, copies.iloc[FRAME.f.cumsum() - 1], 1e-8, skip=["row"])


def test_linear_dfbetas_are_the_change_from_a_refit(logist):
    whole, without = (smf.ols("cost ~ a + b", rows).fit() for rows in (FRAME, FRAME[1:]))
    found = logist.predictions("linear", FRAME, "-m", "cost = a b", "--influence").filter(like="dfbetas").iloc[0]
    assert_close(found, (whole.params - without.params) / whole.bse)
