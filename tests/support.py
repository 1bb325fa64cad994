"""Simulated data and plain readings of the definitions, for the tests to compare against."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"


def study(rows=120, seed=0):
    """One frame with a response for every family, and a column for every role."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"a": rng.normal(50, 8, rows), "b": rng.normal(size=rows), "c": rng.normal(size=rows)})
    frame["g"] = rng.choice(["p", "q", "r"], rows)
    risk = 0.06 * (frame.a - 50) - 0.6 * frame.b + 0.5 * (frame.g == "q")
    latent = risk + rng.logistic(size=rows)
    frame["y"], frame["grade"] = (latent > 0.3) * 1, np.searchsorted([-1, 0.3, 1.2], latent)
    frame["cost"] = risk + rng.normal(size=rows)
    frame["trials"] = rng.integers(1, 6, rows)
    frame["events"] = rng.binomial(frame.trials, 1 / (1 + np.exp(-risk)))
    frame["stop"] = np.ceil(8 * rng.exponential(size=rows) / np.exp(risk))
    frame["start"] = np.floor(frame.stop * rng.uniform(-0.5, 0.9, rows))
    frame["dead"] = rng.binomial(1, 0.7, rows)
    frame["w"], frame["f"], frame["o"] = rng.uniform(0.5, 2, rows), rng.integers(1, 4, rows), rng.normal(0, 0.3, rows)
    frame["s"], frame["k"] = rng.choice(["s1", "s2", "s3"], rows), rng.integers(0, max(rows // 6, 2), rows)
    return frame.round(4)


def repeated(frame):
    return frame.loc[frame.index.repeat(frame.f)]


def assert_same_tables(found, expected, rtol=1e-6, skip=("iterations", "passes")):
    assert list(found) == list(expected)
    for name in set(expected) - set(skip):
        assert_same_frame(found[name], expected[name], rtol, skip, name)


def assert_same_frame(found, expected, rtol=1e-6, skip=(), name=""):
    assert list(found.columns) == list(expected.columns), name
    for column in set(expected.columns) - set(skip):
        if pd.api.types.is_numeric_dtype(expected[column]):
            assert_allclose(found[column].astype(float), expected[column], rtol, rtol / 10, err_msg=f"{name} {column}")
        else:
            assert found[column].fillna("").tolist() == expected[column].fillna("").tolist(), (name, column)


def partial_likelihood(frame, x, slopes, efron, offset=0.0):
    """ℓ, U and I, one event at a time. `frame` has start, stop, dead, s and w."""
    eta = x @ slopes + offset
    loglik, score, information = 0.0, np.zeros(len(slopes)), np.zeros((len(slopes), len(slopes)))
    w = frame.w.to_numpy()
    for stratum, time in set(zip(frame.s[frame.dead == 1], frame.stop[frame.dead == 1], strict=True)):
        at_risk = ((frame.s == stratum) & (frame.start < time) & (frame.stop >= time)).to_numpy()
        dying = at_risk & ((frame.stop == time) & (frame.dead == 1)).to_numpy()
        top, count = eta[at_risk].max(), dying.sum()
        loglik += w[dying] @ (eta[dying] - top)
        score += w[dying] @ x[dying]
        for k in range(count):
            risk = (w * (1 - dying * efron * k / count))[at_risk] * np.exp(eta[at_risk] - top)
            mean = risk @ x[at_risk] / risk.sum()
            loglik -= w[dying].mean() * np.log(risk.sum())
            score -= w[dying].mean() * mean
            information += w[dying].mean() * ((x[at_risk] - mean).T * risk) @ (x[at_risk] - mean) / risk.sum()
    return loglik, score, information
