"""--varying gives what rows split at every event time give."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, assert_same_frame, mentions, study

from logist_cli.common import limits

FRAME = study(70).assign(wait=lambda rows: (rows.k + 0.5).where(rows.k % 3 > 0), id=range(70))
STATEMENTS = """z = b * log(stop); if wait = . or stop < wait then phase = 'before'; else phase = 'after';
    if g = 'p' then a = a + stop; late = stop > 5; patchy = ifn(stop > 6, wait, c)"""


def split(frame, has_start):
    rows = []
    for row in frame.itertuples():
        times = np.unique(frame.stop[frame.dead == 1])
        for time in times[(times <= row.stop) & (times > (row.start if has_start else -np.inf))]:
            rows.append(row._asdict() | {"start": time - 0.5, "stop": time, "dead": int(row.dead and time == row.stop)})
    rows = pd.DataFrame(rows)
    return rows.assign(
        z=rows.b * np.log(rows.stop),
        phase=np.where(rows.stop >= rows.wait, "after", "before"),
        a=rows.a + rows.stop * (rows.g == "p"),
        late=(rows.stop > 5) * 1,
        patchy=rows.wait.where(rows.stop > 6, rows.c),
    )


@pytest.mark.parametrize(
    ("time", "model", "rows"),
    [
        ("stop", "b z phase", 1),
        ("stop", "a z phase|b / ties=efron strata=s weight=w freq=f offset=o cluster=k", 9),
        ("(start, stop)", "g z c*late / ties=efron cluster=id criteria=nicc", 1000),
        ("(start, stop)", "b patchy / strata=s clparm=pl", 3),
        ("stop", "rcs(a, knots=45 52 60) log(z) k2*late / let='k2 = k > 4' class=late", 1000),
        ("stop", "c z phase g b a / stepwise sle=.3 sls=.3 ties=efron", 25),
        ("stop", "z phase a / fast cluster=k", 1000),
    ],
)
def test_it_equals_rows_that_are_split(logist, block_rows, time, model, rows):
    expected = logist.tables("phglm", split(FRAME, time != "stop"), "-m", f"(start, stop)*dead(0) = {model}")
    block_rows(rows)
    found = logist.tables("phglm", FRAME, "-m", f"{time}*dead(0) = {model}", "--varying", STATEMENTS)
    for name in ("estimates", "global_tests", "effects"):
        assert_same_frame(found[name], expected[name], 1e-6, name=name)
    assert_close(found["fit"][["events", "m2ll", "m2ll_null"]], expected["fit"][["events", "m2ll", "m2ll_null"]], 1e-9)
    for name, column in (("candidates", "chi_square"), ("criteria", "nicc")):
        if len(expected.get(name, ())):
            assert_close(found[name][column], expected[name][column], 1e-6)


def test_robust_errors_and_folds_keep_a_row_whole(logist):
    words = ("phglm", FRAME, "-m", "stop*dead(0) = z phase", "--varying", STATEMENTS)
    parts = ("phglm", split(FRAME, False), "-m", "(start, stop)*dead(0) = z phase")
    assert_close(
        logist.table("estimates", *words, "--robust").std_error,
        logist.table("estimates", *parts, "--cluster", "id").std_error,
        1e-6,
    )
    folds = ("--cluster", "k", "--criteria", "cv", "--folds", "3")
    assert_close(logist.table("criteria", *words, *folds).cv, logist.table("criteria", *parts, *folds).cv, 1e-7)


def test_only_the_results_need_be_present(logist):
    frame = FRAME.assign(b=FRAME.b.where(FRAME.id > 3))
    tables = logist.tables("phglm", frame, "-m", "stop*dead(0) = phase z", "--varying", STATEMENTS)
    assert tables["excluded"].values.tolist() == [["missing", "z", 4]]
    assert tables["fit"][["rows_read", "rows_used"]].values.tolist() == [[70, 66]]
    assert "at some event times" in logist("phglm", FRAME, "-m", "stop*dead(0) = patchy", "--varying", STATEMENTS).err


@pytest.mark.parametrize("option", ["baseline", "zph", "concordance", "outp=rows.csv", "times=3", "influence"])
def test_what_it_cannot_define_is_refused_by_name(logist, option):
    message = logist.refuses(2, "phglm", FRAME, "-m", f"stop*dead(0) = z / {option}", "--varying", STATEMENTS)
    assert mentions(message, "varying")
    assert mentions(message, option.split("=")[0])


def test_its_saved_model_tests_but_does_not_score(logist):
    words = ("phglm", FRAME, "-m", "stop*dead(0) = b z", "--varying", STATEMENTS, "-o", "out", "--outest", "e.csv")
    expected = logist.table("effects", *words).chi_square[1]
    for saved in ("out", "e.csv"):
        assert_close(logist.table("tests", "test", saved, "z").chi_square, expected)
        assert "--varying" in logist.refuses(2, "score", saved, FRAME.assign(z=1))


def test_bad_statements_and_too_much_work(logist, monkeypatch):
    words = ("phglm", FRAME, "-m", "stop*dead(0) = b", "--varying")
    assert "another role" in logist.refuses(2, *words, "stop = stop + 1")
    assert "No row can be dropped" in logist.refuses(2, *words, "if b > 0")
    assert "no effect" in logist(*words, "z = 1").err
    assert "knots=" in logist.refuses(2, *words[:3], "stop*dead(0) = rcs(z)", "--varying", STATEMENTS)
    monkeypatch.setattr(limits, "VARYING_PAIRS", 100)
    assert "beyond the limit of 100" in logist.refuses(1, *words, "b = b * stop")
