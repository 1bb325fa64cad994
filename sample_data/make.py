"""Writes the sample data, the same on every run: python sample_data/make.py. All but the election is simulated."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit
from statsmodels.datasets import anes96

Random = np.random.Generator


def draw(rng: Random, logit: ArrayLike) -> np.ndarray:
    return rng.binomial(1, expit(logit))


def admissions(rng: Random, n: int = 600) -> pd.DataFrame:
    age = np.clip(rng.normal(66, 13, n), 19, 98).round().astype(int)
    sex = rng.choice(["F", "M"], n)
    sbp = (rng.normal(126, 22, n) + 0.2 * (age - 66)).round().astype(int)
    diagnosis = rng.choice(["cardiac", "respiratory", "sepsis", "trauma"], n, p=[0.35, 0.25, 0.2, 0.2])
    labs = rng.multivariate_normal(np.zeros(4), 0.3 + 0.7 * np.eye(4), n).round(2)
    risk = 0.045 * (age - 66) - 0.022 * (sbp - 126) + 0.65 * labs[:, 0]
    risk += np.select([diagnosis == "sepsis", diagnosis == "respiratory"], [1.2, 0.5])
    latent = risk + rng.logistic(size=n)
    frame = pd.DataFrame({"patient": [f"P{number:04}" for number in range(1, n + 1)], "died": (latent > 1.7) * 1})
    frame["outcome"] = 1 + np.searchsorted([-0.4, 0.7, 1.7], latent)
    frame["hospital"] = rng.choice(["east", "north", "west"], n)
    frame = frame.assign(age=age, sex=sex, sbp=sbp, diagnosis=diagnosis)
    frame[["lab1", "lab2", "lab3", "lab4"]] = labs
    frame.loc[rng.choice(n, 12, replace=False), "lab4"] = np.nan
    return frame


def trial(rng: Random, n: int = 400) -> pd.DataFrame:
    arm, site = rng.choice(["active", "placebo"], n), rng.choice(["A", "B", "C"], n)
    age = rng.normal(62, 9, n).round().astype(int)
    stage = rng.choice(["II", "III", "IV"], n, p=[0.4, 0.35, 0.25])
    risk = -0.45 * (arm == "active") + 0.025 * (age - 62) + 0.5 * (stage == "III") + 1.1 * (stage == "IV")
    death = np.ceil(1100 * (rng.exponential(size=n) / np.exp(risk + 0.3 * (site == "C"))) ** 0.85)
    follow_up = rng.integers(365, 1826, n)
    frame = pd.DataFrame({"subject": np.arange(1, n + 1), "days": np.minimum(death, follow_up).astype(int)})
    return frame.assign(died=(death <= follow_up) * 1, arm=arm, age=age, stage=stage, site=site)


def clinics(rng: Random, count: int = 30, each: int = 25) -> pd.DataFrame:
    clinic = np.repeat(np.arange(count), each)
    age, frailty = rng.normal(70, 10, len(clinic)).round().astype(int), rng.normal(size=len(clinic)).round(2)
    size, staffing, distance = (rng.normal(size=count).round(2)[clinic] for _ in range(3))
    own = rng.normal(0, 0.9, count)[clinic]
    frame = pd.DataFrame({"clinic": [f"C{number + 1:02}" for number in clinic]})
    frame["readmitted"] = draw(rng, -0.8 + 0.04 * (age - 70) + 0.6 * frailty + own)
    frame["cost"] = (9 + 0.06 * (age - 70) + frailty + 1.5 * own + rng.normal(0, 2, len(clinic))).round(2)
    frame = frame.assign(age=age, frailty=frailty, size=size, staffing=staffing, distance=distance)
    return frame.sample(frac=1, random_state=rng)


def register(rng: Random, n: int = 2000) -> pd.DataFrame:
    old, male = rng.binomial(1, 0.55, n), rng.binomial(1, 0.3, n)
    years_since = np.where(rng.random(n) < 0.3, rng.uniform(0, 12, n), np.inf)
    day = np.datetime64("2019-01-01") + np.sort(rng.integers(0, 1461, n))
    frame = pd.DataFrame({"admitted": day.astype(str), "died": 0, "old": old, "male": male})
    frame["died"] = draw(rng, -2.3 + 0.9 * old + 0.5 * male + 1.0 * (years_since < 5))
    return frame.assign(**{f"chf{years}": (years_since < years) * 1 for years in (1, 5, 10)})


def sick_leave(rng: Random, n: int = 1200) -> pd.DataFrame:
    def pair(chances: list[float]) -> np.ndarray:
        return np.array(np.divmod(rng.choice(4, n, p=chances), 2))

    long_leave = rng.binomial(1, 0.45, n)
    (z1, z2), (z3, z4) = pair([0.35, 0.08, 0.12, 0.45]), pair([0.40, 0.10, 0.15, 0.35])
    (y1, y4), (y2, y3) = pair([0.50, 0.12, 0.08, 0.30]), pair([0.15, 0.40, 0.35, 0.10])
    z = np.where(long_leave == 1, [z1, z2, z3, z4], [y1, y2, y3, y4])
    return pd.DataFrame({"long_leave": long_leave, **{f"z{number}": own for number, own in enumerate(z, 1)}})


def discharges(rng: Random, n: int = 500) -> pd.DataFrame:
    age, alone = np.clip(rng.normal(76, 9, n), 50, 99).round().astype(int), rng.choice(["no", "yes"], n, p=[0.6, 0.4])
    mobility = np.clip(rng.normal(6, 2, n) - 0.04 * (age - 76), 0, 10).round().astype(int)
    nursing = -1.6 + 0.08 * (age - 76) - 0.45 * (mobility - 6) + 1.0 * (alone == "yes")
    rehab = -0.6 - 0.02 * (age - 76) - 0.3 * (mobility - 6) + 0.3 * (alone == "yes")
    chosen = (np.array([np.zeros(n), nursing, rehab]) + rng.gumbel(size=(3, n))).argmax(axis=0)
    destination = np.array(["home", "nursing", "rehab"])[chosen]
    return pd.DataFrame({"destination": destination, "age": age, "alone": alone, "mobility": mobility})


def matched(rng: Random, sets: int = 120, each: int = 4) -> pd.DataFrame:
    """In each set the case is drawn in proportion to the odds, which is the conditional model."""
    shared = rng.normal(size=(sets, 1))
    smoker, bmi = draw(rng, shared - 0.7 + np.zeros(each)), (rng.normal(26, 3.5, (sets, each)) + shared).round(1)
    case = (0.9 * smoker + 0.08 * bmi + rng.gumbel(size=(sets, each))).argmax(axis=1)[:, None] == np.arange(each)
    frame = pd.DataFrame({"set": np.repeat(np.arange(1, sets + 1), each), "case": case.ravel() * 1})
    return frame.assign(smoker=smoker.ravel(), bmi=bmi.ravel())


def relapses(rng: Random, n: int = 350) -> pd.DataFrame:
    donor, age = rng.choice(["sibling", "unrelated"], n), np.clip(rng.normal(44, 12, n), 18, 72).round().astype(int)
    risk = rng.choice(["high", "standard"], n, p=[0.4, 0.6])
    relapse = 90 * rng.exponential(size=n) / np.exp(0.9 * (risk == "high") - 0.2 * (donor == "unrelated"))
    death = 130 * rng.exponential(size=n) / np.exp(0.03 * (age - 44) + 0.6 * (donor == "unrelated"))
    times = np.array([rng.uniform(12, 84, n), relapse, death])
    frame = pd.DataFrame({"months": np.ceil(times.min(axis=0)).astype(int), "status": times.argmin(axis=0)})
    return frame.assign(donor=donor, age=age, risk=risk)


def election() -> pd.DataFrame:
    names = {"vote": "dole", "PID": "party", "selfLR": "conservatism", "educ": "education", "TVnews": "news_days"}
    frame = anes96.load_pandas().data.rename(columns=names)
    return frame[["dole", "party", "age", "education", "income", "conservatism", "news_days"]].astype(int)


def main() -> None:
    folder = Path(__file__).parent
    election().to_csv(folder / "election.csv", index=False)
    makers: list[Callable[[Random], pd.DataFrame]] = [admissions, trial, clinics, register, sick_leave]
    makers += [discharges, matched, relapses]
    for seed, make in enumerate(makers, 1):
        frame = make(np.random.default_rng(seed))
        frame.to_csv(folder / f"{make.__name__}.csv", index=False)
        if make in (admissions, trial):
            frame.to_parquet(folder / f"{make.__name__}.parquet", index=False)


if __name__ == "__main__":
    main()
