"""Seeded, simulated data for the benchmark. Each file is made once, and kept for later runs."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

CHUNK_ROWS = 1_000_000


def predictors(rng, rows, columns):
    """Each correlates 0.3 with every other. Every fourth is cut to 0/1."""
    common = np.sqrt(0.3) * rng.standard_normal(rows)
    made = {}
    for index in range(1, columns + 1):
        values = common + np.sqrt(0.7) * rng.standard_normal(rows)
        made[f"x{index}"] = (values > 0.3).astype(np.int64) if index % 4 == 0 else values
    return made


def risk(x, active):
    slopes = np.random.default_rng(0).uniform(0.5, 1.5, active) * np.resize([1, -1], active) / np.sqrt(active)
    return sum(slope * values for slope, values in zip(slopes, x.values(), strict=False))


def draw(rng, logit):
    return (rng.logistic(size=len(logit)) < logit).astype(np.int64)


def logistic(rng, start, rows, columns, active=None):
    x = predictors(rng, rows, columns)
    return {"y": draw(rng, risk(x, active or columns) - 1), **x}


def survival(rng, start, rows, columns, active=None):
    x = predictors(rng, rows, columns)
    death, leaving = 1500 * rng.exponential(size=rows) / np.exp(risk(x, active or columns)), rng.uniform(0, 3650, rows)
    exact = np.minimum(death, leaving)
    times = {"days": np.ceil(exact).astype(np.int64), "exact": exact, "entry": exact * rng.uniform(0, 0.9, rows)}
    pairs = (start + rng.permutation(rows)) // 2
    return {**times, "died": (death < leaving).astype(np.int64), "pair": pairs, **x}


def mixed(rng, start, rows, columns):
    """Something for every option."""
    made = survival(rng, start, rows, columns)
    latent = risk({name: values for name, values in made.items() if name.startswith("x")}, columns)
    latent = latent + rng.logistic(size=rows)
    return {**made, "y": (latent > 1).astype(np.int64), "grade": np.searchsorted([-1, 0, 1], latent)}


def nominal(rng, start, rows, columns):
    """Four levels."""
    x = predictors(rng, rows, columns)
    slopes = np.random.default_rng(2).normal(0, 1 / np.sqrt(columns), (4, columns))
    return {"y": (slopes @ np.array(list(x.values())) + rng.gumbel(size=(4, rows))).argmax(axis=0), **x}


def matched(rng, start, rows, columns):
    """Sets of a case and three controls, in no order."""
    x, order = predictors(rng, rows, columns), rng.permutation(rows)
    chances = (risk(x, columns) + rng.gumbel(size=rows)).reshape(-1, 4)
    y = (chances == chances.max(axis=1, keepdims=True)).ravel().astype(np.int64)
    return {name: values[order] for name, values in {"y": y, "set": (start + np.arange(rows)) // 4, **x}.items()}


def competing(rng, start, rows, columns):
    """Status 1 is the event, and 2 competes with it. All times are distinct."""
    x = predictors(rng, rows, columns)
    times = rng.exponential(size=(3, rows)) / [np.ones(rows), np.exp(risk(x, columns)), np.exp(0.3 * x["x1"])]
    return {"days": 1000 * times.min(axis=0), "died": times.argmin(axis=0), **x}


def two_thousand_times(rng, start, rows, columns):
    """Events on each of 2,000 days."""
    made = survival(rng, start, rows, columns)
    days = 1 + np.argsort(np.argsort(made["exact"])) * 2000 // rows
    died = made["died"].copy()
    died[np.unique(days, return_index=True)[1]] = 1
    return {"days": days, "died": died} | {name: values for name, values in made.items() if name.startswith("x")}


def many_levels(rng, start, rows, columns):
    x, level = predictors(rng, rows, columns), rng.integers(500, size=rows)
    effects = np.random.default_rng(1).normal(0, 0.4, 500)
    names = pa.array([f"L{number:03}" for number in range(500)])
    return {"y": draw(rng, risk(x, columns) + effects[level] - 1), "g": names.take(level), **x}


def discrete(rng, start, rows, columns):
    x = {name: (values > 0.3).astype(np.int64) for name, values in predictors(rng, rows, columns).items()}
    return {"y": draw(rng, risk(x, columns) - 1), **x}


def few_patterns(rng, start, rows, columns):
    x = {f"g{index}": rng.integers(6, size=rows) for index in range(1, columns + 1)}
    names = pa.array(list("abcdef"))
    return {"y": draw(rng, risk(x, columns) / 3 - 1), **{name: names.take(codes) for name, codes in x.items()}}


def register(rng, start, rows, columns):
    """Five binary covariates, and one diagnosis looked back for over each of `columns` periods."""
    made = discrete(rng, start, rows, 5)
    years = np.where(rng.random(rows) < 0.3, rng.uniform(0, columns, rows), np.inf)
    made["y"] = draw(rng, risk({k: v for k, v in made.items() if k != "y"}, 5) + (years < 6) - 2)
    return made | {f"back{period}": (years < period).astype(np.int64) for period in range(1, columns + 1)}


class Folder:
    def __init__(self, path):
        self.path = Path(path)
        self.path.mkdir(parents=True, exist_ok=True)

    def file(self, make, rows, columns, suffix, seed=0, **more):
        path = self.path / "-".join(map(str, [make.__name__, rows, columns, *more.values(), f"{seed}.{suffix}"]))
        if not path.exists():
            rng, unfinished = np.random.default_rng([seed, rows]), path.with_suffix(".part")
            starts = range(0, rows, CHUNK_ROWS)
            chunks = (make(rng, start, min(CHUNK_ROWS, rows - start), columns, **more) for start in starts)
            _write(unfinished, suffix, chunks)
            unfinished.rename(path)
        return str(path)


def _write(path, suffix, chunks):
    writer = None
    for chunk in chunks:
        if suffix == "csv":  # as people export them, with about seven figures
            chunk = {k: v.round(6) if k.startswith("x") else v for k, v in chunk.items()}
        table = pa.table(chunk)
        opener = pyarrow.csv.CSVWriter if suffix == "csv" else pyarrow.parquet.ParquetWriter
        writer = writer or opener(path, table.schema)
        writer.write_table(table)
    writer.close()
