"""ROC curves and DeLong's covariances, against pROC's frozen answers and against comparing every pair of rows."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, assert_close, assert_same_frame, frozen, repeated, study

from logist_cli.common import limits

FRAME = study(120)
MODELS = ("-m", "y = a", "-m", "y = g", "-m", "y = a b g")


@pytest.mark.parametrize("rows", [3, 1000])
def test_areas_and_contrasts_are_those_of_proc(logist, block_rows, rows):
    block_rows(rows)
    check, tables = frozen("roc"), logist.tables("fit", ROOT / "tests/reference/study.csv", *MODELS, "--roc")
    check("area", tables["roc_areas"].area)
    check("std_error", tables["roc_areas"].std_error)
    check("p_value", tables["roc_contrasts"].p_value)
    for name in ("sensitivity", "specificity"):
        check(name, tables["roc"].query("model == 1")[name][::-1])
    alone = logist.table("roc_areas", "fit", ROOT / "tests/reference/study.csv", *MODELS[2:4], "--roc")
    assert_close(alone.iloc[0], tables["roc_areas"].iloc[1, 1:].astype(float))


def test_frequencies_and_trials_repeat_rows(logist):
    rows = pd.concat(
        [FRAME.assign(y=1, f=FRAME.f * FRAME.events), FRAME.assign(y=0, f=FRAME.f * (FRAME.trials - FRAME.events))]
    )
    expected = logist.tables("fit", repeated(rows.reset_index()), *MODELS, "--roc")
    found = logist.tables(
        "fit", FRAME, *(word.replace("y =", "events/trials =") for word in MODELS), "--roc", "--freq", "f"
    )
    for name in ("roc", "roc_areas", "roc_contrasts"):
        assert_same_frame(found[name], expected[name])


def test_clusters_by_obuchowskis_formula(logist, block_rows):
    block_rows(25)
    tables = logist.tables("fit", FRAME, *MODELS[:4], "--roc", "--cluster", "k", "--outp", "rows.csv")
    first, second = (rows.linear_predictor.round(9).to_numpy() for _, rows in pd.read_csv("rows.csv").groupby("model"))
    y = FRAME.y.to_numpy() == 1

    def variance(wins):
        wins = wins - wins.mean()
        x, z = (
            pd.Series(wins.mean(axis=axis)).groupby(FRAME.k[side].to_numpy()).sum() for axis, side in ((1, y), (0, ~y))
        )
        own = sum(len(s) / (len(s) - 1) * (s**2).sum() / n**2 for s, n in ((x, y.sum()), (z, (~y).sum())))
        return own + 2 * FRAME.k.nunique() / (FRAME.k.nunique() - 1) * (x * z).sum() / wins.size

    first, second = (np.sign(eta[y, None] - eta[~y]) / 2 for eta in (first, second))
    assert_close(tables["roc_areas"].std_error ** 2, [variance(first), variance(second)])
    assert_close(tables["roc_contrasts"].std_error ** 2, variance(first - second))


def test_the_table_is_thinned_and_the_file_is_not(logist, block_rows, monkeypatch):
    block_rows(17)
    monkeypatch.setattr(limits, "CUTOFFS", 11)
    table = logist.table("roc", "fit", FRAME, "-m", "y = a b / by=s", "--outroc", "roc.csv", "--outp", "rows.csv")
    whole, rows = pd.read_csv("roc.csv"), pd.read_csv("rows.csv").assign(y=FRAME.y)
    assert (len(table), len(whole)) == (33, 120)
    assert len(table.merge(whole)) == 33
    for point in whole.itertuples():
        own = rows[rows.s == point.s]
        is_called = own.probability >= point.cutoff - 1e-12
        assert_close(
            [point.sensitivity, 1 - point.specificity], [is_called[own.y == y].mean() for y in (1, 0)], atol=1e-12
        )


def test_models_that_rank_alike_have_no_test(logist):
    found = logist.table("roc_contrasts", "fit", FRAME, "-m", "y = a", "-m", "y = log(a)")
    assert found.difference[0] == 0
    assert found.p_value.isna().all()
