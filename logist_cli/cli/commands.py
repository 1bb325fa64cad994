"""The commands, as click sees them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import click

from logist_cli import __version__
from logist_cli.cli import sas
from logist_cli.cli.options import BY_NAME, GROUPS, MODELS, OPTIONS, Option
from logist_cli.cli.requests import Given
from logist_cli.cli.values import Choice

MODEL_HELP = "The MODEL statement, or @FILE to read it. Any long option may follow a / in it."
SEVERAL_HELP = " Repeat -m to compare models."


@dataclass(frozen=True)
class About:
    summary: str
    usage: str
    examples: tuple[str, ...]
    details: str


_DATA = "DATA is a file, a folder of parts, or - for standard input. Several are read as one data set."
_SAVED = "MODEL is a model.json, the -o folder that holds one, or an --outest file."
_TERMS = "Terms may be age, x1-x20, age--bmi, lab:, _all_, _numeric_, a*b or a|b|c@2."
ABOUT = {
    "fit": About(
        "Logistic regression, binary or ordinal.",
        "DATA... -m 'y = terms [/ options]' [OPTIONS]",
        (
            "logist fit sample_data/admissions.csv -m 'died = age sex sbp diagnosis'",
            "logist fit sample_data/admissions.csv -m 'died = age--lab4 / stepwise'",
            "logist fit sample_data/admissions.csv -m 'died = age sbp' --table ratios",
        ),
        "The response is y, y(event='No') or events/trials. "
        f"The event is the higher level unless you say otherwise. {_TERMS} {_DATA}",
    ),
    "phglm": About(
        "Cox proportional hazards regression.",
        "DATA... -m 'time*status(0) = terms [/ options]' [OPTIONS]",
        (
            "logist phglm sample_data/trial.csv -m 'days*died(0) = arm age stage'",
            "logist phglm sample_data/trial.csv -m 'days*died(0) = arm / zph' --strata site",
        ),
        "The response is time, time*status(0) or (start, stop)*status(0 2); the list holds the censored values. "
        "With one case to a stratum and one time for all rows, this is conditional logistic regression. "
        f"{_TERMS} {_DATA}",
    ),
    "linear": About(
        "The normal linear model.",
        "DATA... -m 'y = terms [/ options]' [OPTIONS]",
        ("logist linear sample_data/clinics.csv -m 'cost = age size' --cluster clinic",),
        f"{_TERMS} {_DATA}",
    ),
    "bayes": About(
        "Bayes prediction from groups of discrete predictors.",
        "DATA... -m 'y = predictors [/ options]' [OPTIONS]",
        ("logist bayes sample_data/sick_leave.csv -m 'long_leave = z1-z4'",),
        f"The predictors fall into groups, which may differ between events and non-events. {_DATA}",
    ),
    "score": About(
        "Predictions for new rows from a saved model.",
        "MODEL DATA... [OPTIONS]",
        (
            "logist fit sample_data/admissions.csv -m 'died = age sbp' -o model --noprint",
            "logist score model sample_data/admissions.parquet --id patient",
        ),
        f"{_SAVED} {_DATA}",
    ),
    "test": About(
        "Tests and intervals from a saved model, without data.",
        "MODEL [HYPOTHESIS...] [OPTIONS]",
        (
            "logist fit sample_data/admissions.csv -m 'died = age sbp' -o model --noprint",
            "logist test model 'age = 0, sbp = 0' --estimate 'exp(10*age)'",
        ),
        _SAVED,
    ),
    "columns": About(
        "Names, types, missing counts, and how a file was read.",
        "DATA... [OPTIONS]",
        ("logist columns sample_data/admissions.csv",),
        _DATA,
    ),
}
EXAMPLES = (ABOUT["columns"].examples[0], ABOUT["fit"].examples[0], ABOUT["phglm"].examples[0])
SUMMARY = "Logistic and Cox regression on data of any size."


@dataclass(frozen=True)
class Invocation:
    """The command line, taken apart but not yet checked."""

    command: str
    flags: list[Given]
    statements: tuple[str, ...]
    data: tuple[str, ...]
    saved_model: str | None


def option_rows(command: str) -> dict[str, list[tuple[str, str]]]:
    """For --help and the manual: the command's options by group, each as its spelling and its help."""
    rows = {
        "Statement": [("-m, --model STATEMENT", MODEL_HELP + SEVERAL_HELP * (command != "bayes"))] * (command in MODELS)
    }
    for title, options in GROUPS.items():
        rows[title] = [
            (f"{', '.join(sorted(o.flags, key=lambda flag: len(flag) > 2))} {o.metavar}".strip(), o.help)
            for o in options
            if command in o.commands
        ]
    return {title: own for title, own in rows.items() if own}


def _write_examples(formatter: click.HelpFormatter, examples: tuple[str, ...]) -> None:
    with formatter.section("Examples"):
        formatter.write("".join(f"  {example}\n" for example in examples))


class _Command(click.Command):
    """Every command parses every option, so that one which does not apply can be refused by name."""

    def __init__(self, name: str) -> None:
        self.about = ABOUT[name]
        arguments = [click.Argument(["saved"], metavar="MODEL", type=click.Path(readable=False))] * (
            name in ("score", "test")
        )
        arguments.append(click.Argument(["data"], nargs=-1, required=name != "test", type=click.Path(readable=False)))
        statement = [click.Option(["-m", "--model", "statements"], multiple=True, help=MODEL_HELP)] * (name in MODELS)
        harmless = click.Option([*(f"--{switch}" for switch in sas.SWITCHES), "harmless"], is_flag=True, hidden=True)
        parameters = [*arguments, *statement, *(_parameter(name, option) for option in OPTIONS), harmless]
        super().__init__(name, params=parameters, short_help=self.about.summary)

    def invoke(self, ctx: click.Context) -> Invocation:
        values, command = ctx.params, str(self.name)
        flags = []
        for option in OPTIONS:
            value = values[_key(option)]
            flags += [Given(option, text) for text in value] if option.metavar else [Given(option, None)] * bool(value)
        if command == "test":
            return Invocation(
                command, [*(Given(BY_NAME["test"], text) for text in values["data"]), *flags], (), (), values["saved"]
            )
        return Invocation(command, flags, values.get("statements", ()), values["data"], values.get("saved"))

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage(f"logist {self.name}", self.about.usage)
        formatter.write_paragraph()
        formatter.write_text(self.about.summary)
        _write_examples(formatter, self.about.examples)
        formatter.write_paragraph()
        formatter.write_text(self.about.details)
        for title, rows in option_rows(str(self.name)).items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=22)


def _key(option: Option) -> str:
    return "given_" + option.names[0].replace("-", "_")


def _completions(choice: Choice, _context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in choice.names if name.startswith(start)]


def _parameter(command: str, option: Option) -> click.Option:
    declared, hidden = [*option.flags, _key(option)], command not in option.commands
    if not option.metavar:
        return click.Option(declared, is_flag=True, hidden=hidden, help=option.help)
    return click.Option(
        declared,
        multiple=True,
        hidden=hidden,
        help=option.help,
        type=click.Path(readable=False) if option.metavar.startswith(("FILE", "DIR")) else str,
        shell_complete=partial(_completions, option.convert) if isinstance(option.convert, Choice) else None,
    )


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(ABOUT)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return command(cmd_name) if cmd_name in ABOUT else None

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage("logist", "COMMAND [ARGUMENTS]")
        formatter.write_paragraph()
        formatter.write_text(SUMMARY)
        _write_examples(formatter, EXAMPLES)
        with formatter.section("Commands"):
            formatter.write_dl([(name, about.summary) for name, about in ABOUT.items()])
        formatter.write_paragraph()
        formatter.write_text("`logist COMMAND --help` lists a command's options, and --version gives the version.")


def _finished(made: Any) -> Any:
    made.context_settings = {"help_option_names": ["-h", "--help"], "max_content_width": 80, "terminal_width": 80}
    return click.version_option(__version__, "--version", message="logist %(version)s")(made)


def command(name: str) -> click.Command:
    return _finished(_Command(name))


def program() -> click.Command:
    return _finished(_Group("logist"))
