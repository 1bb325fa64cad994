"""The other tools, each as its users would run it: python peers.py NAME FILE. Each prints its slopes."""

import mmap
import os
import sys
from itertools import pairwise


def read(path, columns=None):
    import pandas as pd

    if path.endswith(".parquet"):
        return pd.read_parquet(path, columns=columns)
    return pd.read_csv(path, engine="pyarrow", usecols=columns)


def floor(path):
    """Only decodes, in the fastest way known: a piece of the file to each thread at a time, with nothing kept."""
    from concurrent.futures import ThreadPoolExecutor

    decode, pieces = _row_groups(path) if path.endswith(".parquet") else _stretches(path)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()) as pool:
        if not sum(pool.map(decode, pieces)):
            raise SystemExit(f"{path} has no rows.")
    return {}


def _row_groups(path):
    """A function that decodes one row group and counts its rows, and the row groups."""
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(path)

    def decode(group):
        file = pyarrow.parquet.ParquetFile(path, metadata=metadata, pre_buffer=False, buffer_size=2**16)
        return sum(len(batch) for batch in file.iter_batches(2**14, [group], use_threads=False))

    return decode, range(metadata.num_row_groups)


def _stretches(path):
    """The same for about 16 MiB of a mapped CSV file of numbers, in blocks that stay in cache."""
    import pyarrow as pa
    import pyarrow.csv

    with open(path, "rb") as file:
        text = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    names = text.readline().decode().strip().split(",")
    starts = [text.find(b"\n", position) + 1 for position in range(text.tell() - 1, len(text), 2**24)]
    reading = pyarrow.csv.ReadOptions(use_threads=False, block_size=2**19, column_names=names)
    parsing = pyarrow.csv.ParseOptions(quote_char=False)
    types = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64()))

    def decode(span):
        return len(pyarrow.csv.read_csv(pa.BufferReader(memoryview(text)[slice(*span)]), reading, parsing, types))

    return decode, pairwise(sorted({*starts, len(text)}))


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


def scikit_learn_nominal(path, solver="newton-cholesky"):
    from sklearn.linear_model import LogisticRegression

    frame = read(path)
    y = frame.pop("y")
    slopes = LogisticRegression(C=float("inf"), solver=solver, tol=1e-8, max_iter=1000).fit(frame, y).coef_
    return {f"{x}@{k}": b for k, row in enumerate(slopes[:-1] - slopes[-1]) for x, b in zip(frame, row, strict=True)}


def scikit_learn_lbfgs(path):
    return scikit_learn_nominal(path, "lbfgs")


def statsmodels_nominal(path):
    import statsmodels.api as sm

    frame = read(path)
    y = frame.pop("y")
    slopes = sm.MNLogit((y + 1) % 4, sm.add_constant(frame)).fit(disp=0).params
    return {f"{x}@{k}": slopes[k][x] for k in slopes for x in frame}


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
