"""The other tools, each as its users would run it: python peers.py NAME FILE. Each prints its slopes."""

import sys


def read(path, columns=None):
    import pandas as pd

    if path.endswith(".parquet"):
        return pd.read_parquet(path, columns=columns)
    return pd.read_csv(path, engine="pyarrow", usecols=columns)


def floor(path):
    """Only decodes, on all cores."""
    if path.endswith(".parquet"):
        import pyarrow.parquet

        pyarrow.parquet.ParquetFile(path).read()
    else:
        import pyarrow.csv

        pyarrow.csv.read_csv(path)
    return {}


def scikit_learn(path):
    from sklearn.linear_model import LogisticRegression

    frame = read(path)
    y = frame.pop("y")
    model = LogisticRegression(C=float("inf"), solver="newton-cholesky", tol=1e-8).fit(frame, y)
    return dict(zip(frame, model.coef_[0], strict=True))


def glum(path):
    from glum import GeneralizedLinearRegressor

    frame = read(path)
    y = frame.pop("y")
    for name in [name for name in frame if name.startswith("g")]:
        coded = frame[name].astype("category")
        frame[name] = coded.cat.reorder_categories(coded.cat.categories[::-1])  # the last level is the reference
    model = GeneralizedLinearRegressor(family="binomial", alpha=0, drop_first=True, gradient_tol=1e-8).fit(frame, y)
    return dict(zip(model.feature_names_, model.coef_, strict=True))


def statsmodels(path):
    import statsmodels.api as sm

    frame = read(path)
    y = frame.pop("y")
    return sm.Logit(y, sm.add_constant(frame)).fit(disp=0).params.drop("const").to_dict()


def rustystats(path):
    import polars as pl
    import rustystats as rs

    frame = pl.read_parquet(path) if path.endswith(".parquet") else pl.read_csv(path)
    terms = {name: {"type": "linear"} for name in frame.columns[1:]}
    result = rs.glm_dict(response="y", terms=terms, data=frame, family="binomial").fit()
    return dict(zip(result.feature_names[1:], result.params[1:], strict=True))


def lifelines(path):
    from lifelines import CoxPHFitter

    frame = read(path, ["days", "died", *(f"x{index}" for index in range(1, 21))])
    return CoxPHFitter().fit(frame, "days", "died").params_.to_dict()


def refits(path):
    """Prints the seconds that two statsmodels refits at every row would take, from 100 evenly spaced rows."""
    import time

    import numpy as np
    import statsmodels.api as sm

    frame = read(path, ["y", "x1", "x2", "x3", "x4", "x5", "back6"])
    y = frame.pop("y").to_numpy(float)
    x, rows = sm.add_constant(frame).to_numpy(float), np.linspace(200, len(y), 100).astype(int)
    start = time.perf_counter()
    for row in rows:
        for outcome in (0, 1):
            sm.Logit(np.append(y[: row - 1], outcome), x[:row]).fit(disp=0)
    return {"seconds": (time.perf_counter() - start) / len(rows) * (len(y) - 25)}


if __name__ == "__main__":
    print("parameter,estimate")
    for name, value in globals()[sys.argv[1]](sys.argv[2]).items():
        print(f"{name},{float(value)!r}")
