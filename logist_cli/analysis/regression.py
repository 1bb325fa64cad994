"""The regressions of one sample, to their results."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from logist_cli.analysis.binding import BoundModel
from logist_cli.analysis.figures import regression_figures
from logist_cli.analysis.narrative import TITLES, narrative
from logist_cli.analysis.offered import family_of, wanted_tables
from logist_cli.analysis.predictions import Analysed
from logist_cli.analysis.request import Request
from logist_cli.analysis.starting import StartingValues
from logist_cli.analysis.study import Study
from logist_cli.analysis.tabulation import Tables
from logist_cli.blocks.block import take
from logist_cli.blocks.collection import Blocks
from logist_cli.common import messages, schemas
from logist_cli.common.tables import Table
from logist_cli.design.sample import Sample
from logist_cli.inference.influence import influence
from logist_cli.output.outest import outest_table
from logist_cli.output.result import Keys, Result, Section
from logist_cli.output.sections import empty_columns, grid
from logist_cli.statement.terms import term_label


def analyse_regressions(
    request: Request, sample: Sample, models: Sequence[BoundModel], keys: Keys, starting: dict[str, StartingValues]
) -> list[Analysed]:
    studies, done = [], []
    for number, model in enumerate(models, 1):
        own_keys = {**keys, "model": number} if len(models) > 1 else keys
        with messages.about(f"model {number}" if len(models) > 1 else ""):
            kind = family_of(request.command, model.options)
            study = Study(kind, sample, model, own_keys, starting.get(model.options.initial or ""))
            done.append(Analysed(_result(request, study), sample.group, number, _by_row(study)))
        # Only the comparison of code lengths needs a finished study, and a study holds blocks.
        studies.append(study if "code_lengths" in wanted_tables(request, model.options) else None)
        done[-1].terms = " ".join(map(term_label, study.terms))
    if len(models) > 1:
        done.append(Analysed(_comparison(request, done, [study for study in studies if study], keys), sample.group))
    return done


def _result(request: Request, study: Study) -> Result:
    options, tables = request.options, Tables(study)
    result = Result(
        TITLES[study.family.name], study.keys, tables.only(wanted_tables(request, study.options)), study.fit.status
    )
    if options.needs_listing:
        result.sections = narrative(study, result.tables)
    if options.report:
        result.figures = list(regression_figures(study, result.tables))
    if options.out or options.outp:
        result.model = study.model
    if options.outest:
        result.outest = outest_table(study.model, study.coefficients.labels)
    return result


def _by_row(study: Study) -> list[Blocks]:
    """The columns of --outp that only the rows used have."""
    options, engine = study.options, study.family.blocks.engine
    found = [influence(study.fit)] if options.influence else []
    if options.outp and options.uses("snml"):
        bits, step = study.judge.bits_by_row(), engine.budget.block_rows(2)
        found.append(
            Blocks.of(engine, (take(bits, slice(start, start + step)) for start in range(0, len(bits["row"]), step)))
        )
    return found


def _comparison(request: Request, done: Sequence[Analysed], coded: Sequence[Study], keys: Keys) -> Result:
    result = Result("Comparison of Models", keys, {})
    if coded:
        result.tables["code_lengths"] = schemas.CODE_LENGTHS.of_rows(
            {"first": first.keys["model"], "second": second.keys["model"], **first.judge.bits_against(second.judge)}
            for first, second in combinations(coded, 2)
        )
    if request.options.needs_listing:
        result.sections = [
            Section("Models", ["Model", "Terms"], [[str(own.number), own.terms or "none"] for own in done], labels=2),
            _marked([own.result.tables["criteria"] for own in done]),
            *(grid(table) for table in result.tables.values()),
        ]
    return result


def _marked(tables: Sequence[Table]) -> Section:
    table = schemas.CRITERIA.of_rows(own.row() for own in tables)
    hidden = empty_columns(table)
    section = grid(table, hidden, remarks=["* marks the best by each: the highest c, and the lowest of the others."])
    for column, name in enumerate(name for name in table.names if name not in hidden):
        values = np.array(table[name], float) * (-1 if name == "c" else 1)
        if name not in ("parameters", "m2ll", "nml_start"):
            for row, is_best in zip(section.rows, values <= np.nanmin(values) + 1e-9, strict=True):
                row[column] += "*" if is_best else " "
    rows = [[str(number), *row] for number, row in enumerate(section.rows, 1)]
    return Section(section.title, ["Model", *(section.headings or [])], rows, remarks=section.remarks)
