"""From a sample and its response to the family of models that fits it."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from logist_cli.analysis.binding import BoundModel
from logist_cli.blocks.block import Block, Draft
from logist_cli.blocks.collection import Blocks
from logist_cli.common import limits, messages
from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError, listed
from logist_cli.design.levels import all_numbers, find_level
from logist_cli.design.roles import code_column
from logist_cli.design.sample import Sample
from logist_cli.design.variables import require_level
from logist_cli.models.binomial import Binomial
from logist_cli.models.cox.family import Cox
from logist_cli.models.family import Family
from logist_cli.models.firth import Firth
from logist_cli.models.linear import Linear
from logist_cli.models.links import LINKS
from logist_cli.models.ordinal import Ordinal
from logist_cli.statement.model import Outcome, Survival


@dataclass(frozen=True)
class Response:
    family: Family
    name: str
    # The kind of model, and what it gives the probability of, in the words of the listing.
    model: str
    modelled: str = ""
    event: str | None = None
    # Each outcome, with its frequency.
    profile: list[tuple[str, float]] = field(default_factory=list)


def choose_family(kind: str, sample: Sample, model: BoundModel, width: int) -> Response:
    response = model.response
    if isinstance(response, Survival):
        return _cox(sample, response, model.options.ties, width)
    if kind == "linear":
        return Response(Linear(sample.blocks, not model.options.noint), response.column, "normal linear")
    if kind == "ordinal":
        return _ordinal(sample, response, model)
    return _events_of_trials(sample, response, model) if response.trials else _binary(sample, response, model)


def _binomial(blocks: Blocks, model: BoundModel) -> tuple[Binomial, str]:
    options = model.options
    family = (Firth if options.firth else Binomial)(blocks, LINKS[options.link], not options.noint)
    return family, f"binary {options.link}" + ", with Firth's penalty" * options.firth


def _binary(sample: Sample, response: Outcome, model: BoundModel) -> Response:
    name = response.column
    levels, codes = _levels(sample, name)
    if len(levels) > 2:
        raise DataError(
            f"The response {name} has {len(levels):,} levels ({listed(levels)}), where two are needed. "
            "Leave some out with --missing or --where, or give logist fit --ordinal for a graded response."
        )
    if response.event is None:
        event = 0 if _is_ascending(response, model) else 1
    else:
        event = require_level(
            response.event.lower() if model.options.fold_case else response.event, name, levels, "the event"
        )
    family, words = _binomial(_recoded(sample, name, "events", {codes[event]: 1}), model)
    profile = list(zip(levels, sample.level_counts[name][codes], strict=True))
    return Response(family, name, words, f"{name}='{levels[event]}'", levels[event], profile)


def _events_of_trials(sample: Sample, response: Outcome, model: BoundModel) -> Response:
    family, words = _binomial(sample.blocks, model)
    if family.events in (0, family.n):
        raise DataError(
            f"{'No' if family.events == 0 else 'Every'} trial is an event in {response.column}, "
            "so nothing can be estimated."
        )
    profile = [("Event", family.events), ("Nonevent", family.n - family.events)]
    modelled = f"an event, as counted by {response.column}"
    return Response(family, f"{response.column}/{response.trials}", words, modelled, response.column, profile)


def _ordinal(sample: Sample, response: Outcome, model: BoundModel) -> Response:
    name, ascending = response.column, _is_ascending(response, model)
    levels, codes = _levels(sample, name)
    if len(levels) > limits.ORDINAL_LEVELS:
        raise DataError(
            f"The response {name} has {len(levels):,} levels, "
            f"beyond the limit of {limits.ORDINAL_LEVELS} for --ordinal. Group them."
        )
    if not all_numbers(levels):
        messages.note(
            f"The levels of {name} are text, so they are graded in this order: {listed(levels)}. "
            "Number them for another."
        )
    blocks = _recoded(sample, name, "grade", {code: grade for grade, code in enumerate(codes)})
    family = Ordinal(blocks, LINKS[model.options.link], levels, ascending)
    modelled = f"{name} {'<=' if ascending else '>='} each level, in the order above"
    profile = list(zip(levels, sample.level_counts[name][codes], strict=True))
    return Response(family, name, f"cumulative {model.options.link}", modelled, None, profile)


def _cox(sample: Sample, response: Survival, ties: str, width: int) -> Response:
    name = f"({response.start}, {response.stop})" if response.start else response.stop
    if response.status is None:
        blocks = sample.blocks.extend(_all_events)
    else:
        levels, codes = sample.levels_present(response.status)
        censored = {find_level(value, levels) for value in response.censored} - {None}
        if not censored:
            messages.warn(
                f"No {response.status} equals the censoring value {' or '.join(response.censored)}, "
                "so every row counts as an event. "
                f"Its values are {listed(levels)}; the list must hold those that mean censored."
            )
        is_event = {code: level not in censored for level, code in enumerate(codes)}
        blocks = _recoded(sample, response.status, "event", is_event, bool)
        name += f"*{response.status}({' '.join(response.censored)})"
    family = Cox(blocks, ties == "efron", width)
    if not family.events:
        raise DataError(
            f"There are no events: every {response.status} is a censoring value. List only those that mean censored."
        )
    profile = [("Event", family.events), ("Censored", family.n - family.events)]
    return Response(family, name, f"proportional hazards, {ties.title()} ties", profile=profile)


def _levels(sample: Sample, name: str) -> tuple[list[str], list[int]]:
    levels, codes = sample.levels_present(name)
    if len(levels) < 2:
        raise DataError(
            f"The response {name} is always {listed(levels)} in the rows used, so nothing can be estimated."
        )
    return levels, codes


def _is_ascending(response: Outcome, model: BoundModel) -> bool:
    return model.options.ascending if response.ascending is None else response.ascending


def _recoded(
    sample: Sample, name: str, role: str, values: dict[int, int] | dict[int, bool], dtype: type = np.int16
) -> Blocks:
    lookup: Array = np.zeros(len(sample.dataset.levels[name]), dtype)
    lookup[list(values)] = list(values.values())
    return sample.blocks.extend(partial(_looked_up, code_column(name), role, lookup))


def _looked_up(column: str, role: str, lookup: Array, block: Block) -> Draft:
    return {role: lookup[block[column]]}


def _all_events(block: Block) -> Draft:
    return {"event": np.ones(block.size, bool)}
