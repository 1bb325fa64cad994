"""What the tables of differences between design rows share."""

from collections.abc import Mapping, Sequence
from typing import Any

from logist_cli.blocks.block import Columns
from logist_cli.common.tables import NUMBER, P_VALUE, TEXT, Field, Table, fields
from logist_cli.inference.multiplicity import Adjustment
from logist_cli.options.core import ALPHA, CLPARM
from logist_cli.options.option import Options
from logist_cli.output.sections import empty_columns
from logist_cli.reports.schemas import ESTIMATE, LIMITS

LEVELS = fields(TEXT, level="Level", versus="Versus")
P_OF_Z = Field("p_value", P_VALUE, "P-Value")
ADJUSTED_P = Field("adjusted_p_value", P_VALUE, "Adjusted\nP-Value")
DIFFERENCE = (*ESTIMATE, Field("ratio", NUMBER, "Ratio"), *LIMITS, P_OF_Z)


def records(
    labels: Sequence[Mapping[str, Any]], responses: Sequence[str | None], values: Columns
) -> list[dict[str, Any]]:
    """The rows of a table: for each of the labels, one for each response, which is named if it has a name."""
    named = [{**row, **({} if name is None else {"response": name})} for row in labels for name in responses]
    return [row | {name: column[index] for name, column in values.items()} for index, row in enumerate(named)]


def hidden_columns(table: Table, adjustment: Adjustment) -> list[str]:
    """A listing shows a ratio or else its logarithm, and the adjusted p-value in place of the plain one."""
    has_ratios = "ratio" in table.names and "ratio" not in empty_columns(table)
    return [
        *(["estimate", "std_error"] if has_ratios else ["ratio"]),
        "p_value" if adjustment.is_on else "adjusted_p_value",
    ]


def limit_headings(options: Options, may_be_profile: bool = True) -> dict[str, str]:
    words = f"{100 * (1 - options[ALPHA]):g}%" + (" Profile" if may_be_profile and options[CLPARM] == "pl" else "")
    return {"lower": f"{words}\nLower", "upper": f"{words}\nUpper"}
