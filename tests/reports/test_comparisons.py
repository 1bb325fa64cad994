"""--ratio and --lsmeans, against emmeans' frozen answers and against differences of predictions."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import ROOT, assert_close, assert_same_frame, frozen, study

DATA = ROOT / "tests/reference/study.csv"
FRAME = study(200).assign(cause=lambda rows: rows.dead * (1 + (rows.c > 0.5)))


@pytest.mark.parametrize(
    ("case", "command", "model"),
    [
        ("lsmeans", "fit", "y = {} / param=effect"),
        ("lsmeans-cluster", "fit", "y = {} / cluster=k"),
        ("lsmeans-linear", "linear", "cost = {}"),
    ],
)
def test_least_squares_means_are_those_of_emmeans(logist, case, command, model):
    check, words = frozen(case), (command, DATA, "-m", model.format("g|s g|b log(a)"), "--lsmeans", "g")
    tables = logist.tables(*words, "--adjust", "sidak")
    means, differences = tables["lsmeans"], tables["lsmean_differences"]
    check("estimate", means.estimate)
    check("std_error", means.std_error)
    check("difference", differences.estimate)
    check("difference_error", differences.std_error)
    check("sidak", differences.adjusted_p_value)
    check("lower", np.log(differences.lower) if command == "fit" else differences.lower)
    check("holm", logist.table("lsmean_differences", *words, "--adjust", "holm").adjusted_p_value)
    if case == "lsmeans":
        check("mean", means["mean"])


@pytest.mark.parametrize(
    ("command", "model"),
    [
        ("fit", "y = {} / param=effect"),
        ("fit", "y = {} / strata=s"),
        ("fit", "grade = {} / ordinal link=probit"),
        ("linear", "cost = {} / noint"),
        ("phglm", "stop*cause(0) = {} / eventcode=1"),
    ],
)
def test_a_comparison_is_a_difference_of_linear_predictors(logist, command, model):
    ratios = ["a / from=45 to=58 at(g='q' b=-1 2)", "g / diff=all at(a=47)", "W", "b / units=3 at(a=55)", "c / units=2"]
    flags = [word for text in ratios for word in ("--ratio", text)]
    found = logist.table(
        "comparisons", command, FRAME, "-m", model.format("rcs(a, 3)|g a*b log(w) c c*c"), *flags, "-o", "out"
    )
    low, high = FRAME.w.quantile([0.25, 0.75])
    pairs = [({"a": 58, "g": "q", "b": b}, {"a": 45, "g": "q", "b": b}) for b in (-1, 2)]
    pairs += [({"a": 47, "g": first}, {"a": 47, "g": second}) for first, second in ("pq", "pr", "qr")]
    pairs += [
        ({"w": high}, {"w": low}),
        ({"a": 55, "b": 3}, {"a": 55, "b": 0}),
        ({"c": FRAME.c.mean() + 2}, {"c": FRAME.c.mean()}),
    ]
    rows = pd.DataFrame([{"a": 50, "b": 1, "c": 0, "w": 1, "g": "p"} | side for pair in pairs for side in pair])
    eta = logist("score", "out", rows).frame.linear_predictor.to_numpy()
    assert_close(found.estimate, eta[::2] - eta[1::2], 1e-9)
    assert found["at"].fillna("").tolist() == ["g=q b=-1", "g=q b=2", *["a=47"] * 3, "", "a=55", ""]
    assert found.unit.notna().tolist() == [False] * 6 + [True, False]
    assert found.ratio.notna().all() == ("probit" not in model and command != "linear")
    assert_same_frame(logist.table("comparisons", "test", "out", *flags), found, 1e-9, empty=["ratio"])


@pytest.mark.parametrize("more", ["clparm=pl alpha=.1", "cluster=k", "firth clparm=pl"])
def test_without_interactions_they_are_the_plain_ratios(logist, more):
    tables = logist.tables(
        "fit", FRAME, "-m", f"y = g b / units='b=2' {more}", "--ratio", "g", "--ratio", "b / units=2"
    )
    assert_close(
        tables["comparisons"][["ratio", "lower", "upper"]], tables["ratios"][["ratio", "lower", "upper"]], 1e-6
    )


def test_by_default_a_class_is_at_each_level_and_a_number_at_its_mean(logist):
    far = FRAME.assign(a=FRAME.a + 1e9)
    found, near = (
        logist.table("comparisons", "fit", f, "-m", "events/trials = b|g|a / freq=f ratio=b") for f in (far, FRAME)
    )
    mean = np.average(FRAME.a, weights=FRAME.f * FRAME.trials)
    assert near["at"].tolist() == [f"g={level} a={mean:.6g}" for level in "pqr"]
    assert_close(found[["estimate", "std_error"]], near[["estimate", "std_error"]], 1e-5)


def test_each_equation_has_its_own(logist):
    tables = logist.tables("fit", FRAME, "-m", "grade = g / link=glogit ratio=g lsmeans=g")
    shares = pd.crosstab(FRAME.g, FRAME.grade, normalize="index")
    assert_close(tables["lsmeans"]["mean"], shares.to_numpy()[:, :3].ravel(), 1e-7)
    assert_close(tables["comparisons"].ratio, tables["ratios"].ratio)
    assert tables["comparisons"].response.tolist() == list("012012")
    tables = logist.tables(
        "fit", FRAME, "-m", "grade = g s / unequalslopes=s", "--ratio", "g", "--ratio", "s", "--lsmeans", "g*s"
    )
    assert tables["comparisons"].response.fillna("").tolist() == ["", "", *"123123"]
    assert (len(tables["lsmeans"]), tables["lsmeans"].level[3]) == (27, "p*s2")


def test_an_adjustment_widens_the_limits_of_each_set(logist):
    found = logist.table(
        "comparisons", "fit", FRAME, "-m", "y = g|s b", "--ratio", "g", "--ratio", "b", "--adjust", "bon"
    )
    counts = np.array([6] * 6 + [1])
    assert_close(np.log(found.upper), found.estimate + norm.isf(0.025 / counts) * found.std_error)
    assert_close(found.adjusted_p_value, np.minimum(found.p_value * counts, 1))


def test_what_a_dropped_column_leaves_unknown_is_missing(logist):
    frame = FRAME.query("g != 'p' or s != 's1'").assign(twin=lambda rows: 2 * rows.b + 5)
    flags = ("--ratio", "g", "--ratio", "b", "--ratio", "c")
    found = logist("fit", frame, "-m", "y = g|s b twin c", *flags, "--table", "comparisons", "-o", "out")
    assert found.frame.estimate.isna().tolist() == [True, *[False] * 5, True, False]
    assert "not estimable" in found.err
    assert_same_frame(logist.table("comparisons", "test", "out", *flags), found.frame)
    assert logist.table("lsmeans", "test", "out", "--lsmeans", "g").estimate.isna().tolist() == [True, False, False]
    margins = logist.table("marginal_effects", "fit", frame, "-m", "y = g|s b twin c", "--margins", "g b c")
    assert margins.estimate.isna().tolist() == [True, True, False, False, True, False]


def test_the_listing_says_how_to_get_a_ratio_that_it_lacks(logist):
    listing = " ".join(logist("fit", FRAME, "-m", "y = rcs(a) g|b c").out.split())
    assert "give --ratio a --ratio g --ratio b." in listing


def test_a_file_of_version_1_gives_what_it_can_and_otherwise_says_to_refit(logist):
    folder = ROOT / "tests/saved/version-1/cox"
    for saved in (folder / "model.json", next(folder.glob("outest*"))):
        found = logist.table("comparisons", "test", saved, "--ratio", "a", "--ratio", "g")
        assert_close(found.estimate[0], logist.table("functions", "test", saved, "--estimate", "a").estimate[0])
        assert "Refit" in logist.refuses(1, "test", saved, "--lsmeans", "g")
    assert "Refit" in logist.refuses(1, "score", folder, folder.with_name("rows.csv"), "--times", "3", "--limits")


@pytest.mark.parametrize(
    ("flag", "text", "status", "words"),
    [
        ("--ratio", "bb", 2, "Did you mean b"),
        ("--ratio", "b / at(s=s11)", 1, "Did you mean s1"),
        ("--ratio", "b / at(a=old)", 2, "is a number"),
        ("--ratio", "b / to=3", 2, "needs from="),
        ("--ratio", "s / units=3", 2, "class variable"),
        ("--ratio", "b / unts=3", 2, "units="),
        ("--lsmeans", "a", 2, "is a number"),
        ("--margins", "ss", 2, "Did you mean s"),
        ("--ratio", "a / from=50 to=500", 0, "a=500 is far outside the data"),
        ("--ratio", "w / from=-1 to=1", 0, "not defined"),
    ],
)
def test_bad_input(logist, flag, text, status, words):
    assert words in logist("fit", FRAME, "-m", "y = b|s b|a log(w)", flag, text, status=status).err
