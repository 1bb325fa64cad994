"""The nominal, partly proportional, overdispersed, penalised and competing-risk models, against plain readings."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.optimize import brentq, minimize
from support import assert_close, assert_same_frame, assert_same_tables, mentions, partial_likelihood, repeated, study

FRAME = study(150).assign(cause=lambda rows: rows.dead * (1 + (rows.c > 0.5)), id=range(150))
MODELS = {
    "glogit": ("fit", "grade = {} / link=glogit"),
    "unequalslopes": ("fit", "grade = {} / ordinal unequalslopes=b"),
    "strata": ("fit", "y = {} / strata=k"),
    "scale": ("fit", "events/trials = {} / scale=deviance"),
    "discrete": ("phglm", "stop*dead(0) = {} / ties=discrete"),
    "exact": ("phglm", "stop*dead(0) = {} / ties=exact"),
    "firth": ("phglm", "stop*dead(0) = {} / firth"),
    "eventcode": ("phglm", "stop*cause(0) = {} / eventcode=1"),
}


def words(name, terms, more="", frame=FRAME):
    command, model = MODELS[name]
    return command, frame, "-m", f"{model.format(terms)} {more}"


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_scores_as_the_fit_did(logist, name):
    expected = logist.predictions(*words(name, "b rcs(a, 3) g", "out=out outest=e.csv let='b = b / 2'"))
    assert expected.notna().all(axis=1).mean() > 0.9
    for saved in ("out", "e.csv"):
        assert_same_frame(logist("score", saved, FRAME[["a", "b", "g"]]).frame, expected, 1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_row_order_a_small_memory_and_a_distant_origin_change_nothing(logist, name):
    expected = logist.tables(*words(name, "b a a*b"))
    moved = FRAME.assign(a=FRAME.a + 1e7).sample(frac=1, random_state=1)
    found = logist.tables(*words(name, "b a a*b", "memory=1K", moved))
    assert_close(found["global_tests"].chi_square, expected["global_tests"].chi_square, 1e-6)
    assert_close(found["effects"].chi_square[2], expected["effects"].chi_square[2], 1e-6)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "firth"])
def test_an_entry_is_the_score_test_of_the_larger_model(logist, name):
    terms = "b g rcs(a, 3)"
    first = logist.table("candidates", *words(name, terms, "forward stop=1")).set_index("term").chi_square
    scale = "" if name != "scale" else logist.table("fit", *words(name, terms)).dispersion[0]
    for term in ("b", "g", "rcs(a, 3)") if name != "unequalslopes" else ("b",):
        tables = logist.tables(*words(name, term))
        factor = tables["fit"].dispersion[0] / scale if scale else 1
        assert_close(first[term.replace(", 3", "")], tables["global_tests"].chi_square[1] * factor, 1e-6)


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("firth", "scale")])
def test_an_infinite_estimate_is_named(logist, name):
    never = {"glogit": "grade = 0", "unequalslopes": "grade = 0", "strata": "y = 0", "eventcode": "cause ne 1"}
    let = f"let='z = {never.get(name, 'dead = 0')} and c < 0'"
    found = logist(*words(name, "b z", let), "--table", "fit", status=3)
    assert found.frame.status[0] == "separation"
    assert "is infinite for z" in found.err
    assert ", b" not in found.err


@pytest.mark.parametrize(
    ("name", "option"),
    [
        *(("glogit", option) for option in ("offset=o", "ordinal", "strata=k", "firth", "lackfit", "scale=2")),
        *(("strata", option) for option in ("link=probit", "ordinal", "ctable", "firth", "influence")),
        *(("discrete", option) for option in ("weight=w", "zph", "firth", "eventcode=1", "varying='b=stop'")),
        *(("eventcode", option) for option in ("ties=efron", "entry=start", "clparm=pl", "zph", "firth")),
        *(("scale", "robust"), ("scale", "firth"), ("firth", "ties=efron"), ("exact", "weight=w")),
    ],
)
def test_other_pairings_are_refused_by_name(logist, name, option):
    message = logist.refuses(2, *words(name, "b", option))
    assert mentions(message, name)
    assert mentions(message, option.split("=")[0])


def test_a_response_of_three_levels_is_offered_each_way(logist):
    message = logist.refuses(1, "fit", FRAME, "-m", "g = b")
    assert all(way in message for way in ("--ordinal", "--link glogit", "--let"))


def test_multinomial_with_a_reference_and_many_levels_of_a_class(logist):
    frame = study(900).assign(k=lambda rows: rows.k % 14)
    expected = smf.mnlogit("level ~ C(k, Treatment(13)) + b", frame.assign(level=frame.g.map({"q": 0, "p": 1, "r": 2})))
    expected = expected.fit(disp=0, tol=1e-12, cov_type="HC0")
    tables = logist.tables("fit", frame, "-m", "g(ref='q') = k b / link=glogit class=k robust", "--test", "b")
    assert_close(tables["estimates"].estimate, expected.params.to_numpy().ravel(), 1e-6)
    assert_close(tables["estimates"].std_error, expected.bse.to_numpy().ravel(), 1e-6)
    assert tables["ratios"][["parameter", "response"]][-2:].values.tolist() == [["b@p", "p"], ["b@r", "r"]]
    assert_close(tables["tests"].chi_square, tables["effects"].chi_square[1])


def test_with_two_levels_the_equations_are_a_binary_model(logist):
    expected = logist.table("estimates", "fit", FRAME, "-m", "y = a g / clparm=pl")
    for model in ("y(ref=first) = a g / link=glogit", "y(descending) = a g / link=glogit", "y = a g / unequalslopes"):
        found = logist.table("estimates", "fit", FRAME, "-m", f"{model} clparm=pl")
        assert_close(found[["estimate", "std_error", "lower"]], expected[["estimate", "std_error", "lower"]], 1e-6)


def test_a_product_with_unequal_slopes_whose_parts_have_one(logist):
    plain = FRAME.assign(ab=FRAME.a * FRAME.w)
    expected = logist.table("estimates", "fit", plain, "-m", "grade = a w ab / unequalslopes=ab")
    found = logist.table("estimates", "fit", FRAME, "-m", "grade = a|w / unequalslopes=w*a")
    assert found.response.fillna(0).tolist() == [1, 2, 3, 0, 0, 1, 2, 3]
    assert_close(found[["estimate", "std_error"]], expected[["estimate", "std_error"]], 1e-6)


def test_slopes_that_cross_are_warned_of_and_give_no_negative_probability(logist):
    found = logist(*words("unequalslopes", "b rcs(a, 3) g"), "--outp", "rows.csv")
    rows = pd.read_csv("rows.csv").filter(like="probability")
    assert f"cross: in {rows.isna().all(axis=1).sum()} row" in found.err
    assert rows.min(axis=None) >= 0


def test_a_scale_divides_the_likelihood(logist):
    model = ("fit", FRAME, "-m", "events/trials = a g / clparm=pl lackfit")
    found, plain = logist.tables(*model, "--scale", "2"), logist.tables(*model)
    expected = logist.tables(*model, "--let", "quarter = .25", "--weight", "quarter")
    assert_same_frame(found["estimates"], expected["estimates"])
    assert_close(found["global_tests"].chi_square, plain["global_tests"].chi_square / 4)
    assert_same_frame(found["goodness_of_fit"], plain["goodness_of_fit"])
    rows = [logist.predictions(*model, "--influence", *more) for more in (("--scale", "2"), ())]
    assert_close(rows[0].leverage, rows[1].leverage)


def test_williams_weights_bring_pearsons_statistic_to_its_df(logist):
    rng = np.random.default_rng(0)
    frame = FRAME.assign(trials=FRAME.trials * 6, events=rng.binomial(FRAME.trials * 6, rng.beta(3, 4, 150)))

    def fitted(phi):
        weights = 1 / (1 + phi * (frame.trials - 1))
        counts, x = np.c_[frame.events, frame.trials - frame.events], sm.add_constant(frame[["b"]])
        return sm.GLM(counts, x, sm.families.Binomial(), var_weights=weights).fit(tol=1e-12)

    phi = brentq(lambda phi: fitted(phi).pearson_chi2 - 148, 0, 1, xtol=1e-12)
    tables = logist.tables("fit", frame, "-m", "events/trials = b / scale=williams")
    assert_close(tables["fit"].dispersion, phi, 1e-6)
    assert_close(tables["estimates"].std_error, fitted(phi).bse, 1e-6)
    assert (
        "dispersion is 0"
        in logist("fit", frame.assign(events=frame.trials // 2), "-m", "events/trials = b / scale=williams").err
    )


@pytest.mark.parametrize("seed", range(6))
def test_firths_cox_estimates_maximise_the_penalised_likelihood(logist, seed):
    frame = study(14, seed).assign(z=lambda rows: (rows.dead == 0) * 1, s=lambda rows: rows.s == "s1")

    def penalised(slopes):
        loglik, _, information = partial_likelihood(frame, frame[["b", "z"]].to_numpy(), slopes, efron=False)
        return -loglik - np.linalg.slogdet(information)[1] / 2

    best = minimize(penalised, np.zeros(2), method="BFGS", options={"gtol": 1e-7})
    tables = logist.tables("phglm", frame, "-m", "(start, stop)*dead(0) = b z / firth strata=s weight=w")
    assert_close(tables["fit"].m2ll, 2 * best.fun, 1e-9, 1e-9)
    assert_close(tables["estimates"].estimate, best.x, 1e-4, 1e-5)


def fine_gray(frame, x, slopes):
    """ℓ and each row's influence on U, a time and a row at a time, as Fine and Gray write them."""
    loglik, influence = 0.0, np.zeros_like(x)
    for rows in frame.groupby("s").indices.values():
        time, cause, w = (frame[name].to_numpy()[rows] for name in ("stop", "cause", "w"))
        risk, ties = np.exp(x[rows] @ slopes), np.unique(time)
        censoring = {u: w[(time == u) & (cause == 0)].sum() / w[time >= u].sum() for u in ties}
        g = {t: np.prod([1 - censoring[u] for u in ties if u < t]) for t in ties}
        late = {u: np.zeros(len(slopes)) for u in ties}
        for t in np.unique(time[cause == 1]):
            share = np.where(time >= t, 1, (cause == 2) * g[t] / np.array([g[s] for s in time])) * risk
            fails, deviations = (time == t) & (cause == 1), x[rows] - (w * share) @ x[rows] / (w @ share)
            loglik += w[fails] @ np.log(risk[fails] / (w @ share))
            expected = share * w[fails].sum() / (w @ share)
            influence[rows] += deviations * (fails - expected)[:, None]
            for u in ties[ties <= t]:
                late[u] += (w * expected * (time < u)) @ deviations
        for u in ties:
            martingale = ((time == u) & (cause == 0)) - (time >= u) * censoring[u]
            influence[rows] += np.outer(martingale, late[u] / w[time >= u].sum())
    return loglik, influence * frame.w.to_numpy()[:, None]


@pytest.mark.parametrize("rows", [3, 1000])
def test_fine_gray_with_strata_weights_and_clusters(logist, block_rows, rows):
    block_rows(rows)
    frame = FRAME[:70]
    tables = logist.tables("phglm", frame, "-m", "stop*cause(0) = b o / eventcode=1 strata=s weight=w cluster=k")
    x, slopes = frame[["b", "o"]].to_numpy(), tables["estimates"].estimate.to_numpy()
    loglik, influence = fine_gray(frame, x, slopes)
    scores = [
        [fine_gray(frame, x, slopes + sign * 1e-5 * step)[1].sum(axis=0) for sign in (-1, 1)] for step in np.eye(2)
    ]
    bread = np.linalg.inv([(down - up) / 2e-5 for down, up in scores])
    clusters = pd.DataFrame(influence).groupby(frame.k).sum().to_numpy()
    assert_close(tables["fit"].m2ll, -2 * loglik, 1e-11)
    assert_close(influence.sum(axis=0), 0, atol=1e-7)
    assert_close(tables["estimates"].std_error, np.sqrt(np.diag(bread @ clusters.T @ clusters @ bread)), 1e-6)


def test_fine_gray_repeats_rows_and_without_a_competitor_is_coxs_model(logist):
    found = logist.table("estimates", *words("eventcode", "a g", "freq=f"))
    assert_same_frame(found, logist.table("estimates", *words("eventcode", "a g", frame=repeated(FRAME))))
    found, expected = (
        logist.tables("phglm", FRAME, "-m", f"stop*dead(0) = a g / baseline {more}")
        for more in ("eventcode=1", "robust")
    )
    assert_same_frame(found["estimates"], expected["estimates"])
    assert_close(1 - found["baseline"].incidence, expected["baseline"].survival)
    assert "uncensored values of cause (1, 2)" in logist.refuses(
        1, "phglm", FRAME, "-m", "stop*cause(0) = a / eventcode=0"
    )


def test_entry_is_a_start_time(logist):
    expected = logist.tables("phglm", FRAME, "-m", "(start, stop)*dead(0) = a g")
    assert_same_tables(logist.tables("phglm", FRAME, "-m", "stop*dead(0) = a g / entry=START"), expected)
    assert "Give one" in logist.refuses(2, "phglm", FRAME, "-m", "(start, stop)*dead(0) = a / entry=o")


def test_glm_coding_has_the_estimates_of_ref_and_the_tests_of_effect(logist):
    def tables(coding):
        return logist.tables("linear", FRAME, "-m", f"cost = g|s|b a / param={coding}")

    assert_same_frame(tables("glm")["estimates"], tables("ref")["estimates"])
    assert_same_frame(tables("glm")["effects"], tables("effect")["effects"])
    gapped = logist(
        "linear", FRAME.query("g != 'p' or s != 's1'"), "-m", "cost = g|s / param=glm", "--table", "effects"
    )
    assert gapped.frame.chi_square.notna().tolist() == [False, False, True]
    assert "is empty" in gapped.err


@pytest.mark.parametrize(
    ("order", "levels"),
    [("order=data", "m z a"), ("order=freq", "z a m"), ("order=freq descending", "m a z"), ("desc ref=first", "m a")],
)
def test_orders_of_levels(logist, order, levels):
    frame = study(2400).assign(h=np.resize(list("mzzzaa"), 2400))
    found = logist.table("estimates", "fit", frame, "-m", "y = h", "--class", f"h({order})").parameter[1:]
    assert found.tolist() == [f"h[{level}]" for level in levels.split()[:2]]
    if "desc" not in order:
        found = logist.table("estimates", "fit", frame, "-m", f"h({order}) = / link=glogit").response
        assert found.tolist() == levels.split()[:2]


@pytest.mark.parametrize(("response", "event"), [("ref='0'", 1), ("ref='1'", 0), ("ref=last", 0), ("desc ref=last", 1)])
def test_the_other_level_than_the_reference_is_the_event(logist, response, event):
    for more in ("", "/ sas"):
        assert logist.table("fit", "fit", FRAME, "-m", f"y({response}) = a {more}").event[0] == event
    assert "both" in logist.refuses(2, "fit", FRAME, "-m", "y(ref='1' event='1') = a")


def test_a_risk_too_small_to_count_is_as_good_as_absent_from_fine_and_grays_model(logist):
    frame, words = study(), ("-m", "stop*grade(0) = b / eventcode=3")
    outlier = frame[frame.grade == 2][:1].assign(b=1e5, stop=0.5)
    expected = logist.table("estimates", "phglm", frame, *words)
    assert expected.estimate[0] < -0.1
    assert_same_frame(logist.table("estimates", "phglm", pd.concat([frame, outlier]), *words, "-o", "out"), expected)
    too_high = pd.concat([frame, outlier.assign(b=-1e5, grade=3)])
    assert "Look for an outlier" in logist("phglm", too_high, *words, "-o", "out", status=3).err
