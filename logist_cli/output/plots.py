"""The report's plots, as inline SVG."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from logist_cli.common.arrays import Array
from logist_cli.common.errors import inert, shortened
from logist_cli.output.result import Figure

BLUE, RED, GREY = "#1f5fa8", "#c2410c", "#8a94a0"
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, in the browser's fonts, so any script shows
    "svg.hashsalt": "logist",
    "text.parse_math": False,  # a $ in a name is a dollar
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
}


def svg(figure: Figure) -> str:
    text = io.StringIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the browser will have and matplotlib does not
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        _PLOTS[figure.kind](**figure.data).savefig(text, format="svg", metadata=metadata)
    markup = text.getvalue()
    return markup[markup.index("<svg") :]


def _label(text: str) -> str:
    return shortened(inert(text), 40)


def _axes(width: float, height: float, x: str, y: str) -> tuple[Canvas, Any]:
    canvas = Canvas((width, height))
    return canvas, canvas.add_subplot(xlabel=x, ylabel=y)


def forest(labels: Sequence[str], ratio: Array, lower: Array, upper: Array, measure: str) -> Canvas:
    canvas, axes = _axes(7, 1 + 0.28 * len(labels), f"{measure} (log scale)", "")
    values = np.concatenate([ratio, lower, upper, [1.0]])
    values = values[(values > 1e-4) & (values < 1e4)]
    low, high, places = values.min() / 1.15, values.max() * 1.15, np.arange(len(labels))
    axes.axvline(1, color=GREY, linestyle="--", linewidth=1)
    axes.hlines(places, np.clip(lower, low, high), np.clip(upper, low, high), color=BLUE)
    axes.plot(ratio, places, "s", color=BLUE, markersize=5)
    axes.set(xscale="log", xlim=(low, high), ylim=(len(labels) - 0.4, -0.6))
    axes.set_yticks(places, [_label(label) for label in labels])
    axes.xaxis.set_major_locator(
        MaxNLocator(6) if high / low < 6 else LogLocator(subs=(1, 2, 5) if high / low < 500 else (1,))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return canvas


def roc(false_positive: Array, true_positive: Array) -> Canvas:
    canvas, axes = _axes(4.6, 4.4, "1 − specificity", "Sensitivity")
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes.plot(false_positive, true_positive, color=BLUE)
    return canvas


def calibration(expected: Array, observed: Array, lower: Array, upper: Array) -> Canvas:
    canvas, axes = _axes(4.6, 4.4, "Mean fitted probability", "Observed proportion")
    top = min(1.0, 1.05 * max(upper.max(), expected.max()))
    axes.plot([0, top], [0, top], color=GREY, linestyle="--", linewidth=1)
    axes.vlines(expected, lower, upper, color=BLUE)
    axes.plot(expected, observed, "o", color=BLUE)
    return canvas


def path(labels: Sequence[str], values: Array, measure: str, chosen: int | None, log: bool) -> Canvas:
    canvas, axes = _axes(7, 4, "Step", measure)
    axes.plot(values, "o-", color=BLUE, markersize=4)
    if chosen is not None:
        axes.plot(chosen, values[chosen], "o", color=RED, markersize=11, fillstyle="none", label="chosen")
        axes.legend()
    if log:
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(0, 1.5 * np.nanmax(values, initial=1))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    shown = range(0, len(labels), 1 + len(labels) // 35)
    axes.set_xticks(shown, [_label(labels[index]) for index in shown], rotation=45, ha="right")
    return canvas


def survival(curves: Mapping[str, tuple[Array, Array]]) -> Canvas:
    canvas, axes = _axes(7, 4, "Time", "Survival")
    lines = [axes.step(times, values, where="post")[0] for times, values in curves.values()]
    axes.set_ylim(0, 1.02)
    if any(curves):
        axes.legend(lines, [f" {_label(name)}" for name in curves])
    return canvas


def schoenfeld(labels: Sequence[str], time: Array, means: Array, margins: Array, estimates: Array) -> Canvas:
    columns = min(len(labels), 3)
    rows = -(-len(labels) // columns)
    canvas = Canvas((max(3.0 * columns, 4.5), 2.5 * rows))
    for index, label in enumerate(labels):
        axes = canvas.add_subplot(
            rows, columns, index + 1, xlabel="Time", ylabel="Coefficient" * (index % columns == 0)
        )
        axes.set_title(_label(label), fontsize=10)
        axes.axhline(estimates[index], color=RED, linewidth=1)
        axes.errorbar(time, means[index], margins[index], fmt="o", color=BLUE, markersize=3, linewidth=0.8)
    return canvas


def ordered_probabilities(rank: Array, probability: Array, lower: Array, upper: Array, logistic: Array) -> Canvas:
    canvas, axes = _axes(7, 4, "Pattern, in order of probability", "Probability of the event")
    axes.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
    axes.vlines(rank, lower, upper, color=BLUE, linewidth=0.8)
    axes.plot(rank, probability, "o", color=BLUE, markersize=3, label="Bayes, with limits")
    axes.plot(rank, logistic, "x", color=RED, markersize=4, label="main-effects logistic")
    axes.set_ylim(-0.02, 1.02)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return canvas


_PLOTS: dict[str, Callable[..., Canvas]] = {
    "forest": forest,
    "roc": roc,
    "calibration": calibration,
    "path": path,
    "survival": survival,
    "schoenfeld": schoenfeld,
    "ordered_probabilities": ordered_probabilities,
}
