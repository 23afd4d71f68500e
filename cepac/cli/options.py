"""Options that several commands share, and what they do."""

import hashlib
import os
import re
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from cepac._kinds import PEDIATRIC, inputs_class
from cepac.messages import InputError, Place
from cepac.storage import output as files
from cepac.storage.output import WriteError

if TYPE_CHECKING:
    from cepac.results.base import Analysis

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Outcome = TypeVar("Outcome", bound="Analysis")
Texts = tuple[str, ...]  # of an option that may be repeated
FILE = click.Path(path_type=Path, readable=False)


class _Count(click.ParamType[int]):
    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text = str(value).strip()
        if re.fullmatch(r"-?\d{1,30}|\d{1,3}([,_]\d{3}){1,9}", text):
            return int(text.replace(",", ""))
        if re.fullmatch(r"\d+(\.\d+)?[eE]\d{1,2}", text) and float(text).is_integer():
            return int(float(text))
        return self.fail(f"'{text}' is not a whole number. Write it as 1000000 or 1e6.", param, ctx)


COUNT = _Count()


def together(*decorators: Callable[[Any], Any]) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def count(flags: str, default: int | None, text: str) -> Decorator:
    """An option that takes a whole number, and shows its default."""
    return click.option(*flags.split(), type=COUNT, default=default, show_default=True, help=text)


def repeated(flag: str, name: str, metavar: str, text: str, **more: Any) -> Decorator:
    """An option that may be given several times."""
    text = f"{text} May be repeated."
    return click.option(flag, name, metavar=metavar, multiple=True, help=text, **more)


def children(default: int | None, text: str = "Size of the cohort.") -> Decorator:
    return count("-n --children", default, text)


def precision(default: str, others: str) -> Decorator:
    def parse(ctx: click.Context, param: click.Parameter, texts: Texts) -> Any:
        return dict(split_assignment(text) or (default, text) for text in texts) or None

    return click.option(
        "--precision",
        metavar="[OUTCOME=]SE",
        multiple=True,
        callback=parse,
        help=f"Simulate until this standard error is met: of {default}, or of {others}.",
    )


def scenario(default: str, takes_country: bool = True) -> Decorator:
    argument = click.argument("scenario", default=default)
    return together(argument, overrides if takes_country else _set)


def _with_country(ctx: click.Context, param: click.Parameter, assignments: Texts) -> Texts:
    name = ctx.meta.get("country")
    return assignments if name is None else (*assignments, f"country={name}")


COUNTRY_HELP = "Use this country's figures, such as malawi. See `cepac list --countries`."
# It is eager so that --set, of which it is a short form, can take it up.
_country_as_override = click.option(
    "--country",
    metavar="NAME",
    is_eager=True,
    expose_value=False,
    callback=lambda ctx, param, name: ctx.meta.update(country=name),
    help=COUNTRY_HELP,
)
_SET_HELP = "Change an input, as in cd4.mean_pct=45."
_set = repeated("--set", "overrides", "KEY=VALUE", _SET_HELP, callback=_with_country)
overrides = together(_country_as_override, _set)
strategy = click.option(
    "--strategy", metavar="NAME", help="Apply one of the scenario's strategies."
)
seed = count("--seed", 0, "Picks the random numbers.")
threads = count("--threads", None, "Threads to use.  [default: all processors]")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
checkpoint = click.option(
    "--checkpoint",
    type=FILE,
    metavar="FILE",
    help="Where finished work is kept until the end.  [default: beside -o, or in this folder]",
)
seed_and_workers = together(seed, threads, scheduler)
cohort_size = children(
    None, "Size of the cohort; with --precision, the least.  [default: report.children, or 1000000]"
)
outcomes = repeated(
    "--outcome",
    "outcomes",
    "NAME",
    "Also report this outcome, such as deaths or infections.",
    callback=lambda context, option, names: names or None,
)
force = click.option("--force", is_flag=True, help="Replace files that exist.")
fail_on_poor_fit = click.option(
    "--fail-on-poor-fit", is_flag=True, help="Exit with 1 if the fit is poor, once all is written."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
OUTPUTS = ("output", "plot", "force", "as_json")  # the arguments that `outputs` gives
outputs = together(
    click.option("-o", "--output", type=FILE, metavar="FILE.h5", help="Save the result as HDF5."),
    click.option("--plot", type=FILE, metavar="FILE", help="Draw it, as .png, .svg or .pdf."),
    force,
    as_json,
)


def split_assignment(text: str) -> tuple[str, str] | None:
    """Split KEY=VALUE, where the key may have a = inside its brackets or quotation marks."""
    match = re.fullmatch(r'((?:[^=\["]|\[[^\]]*\]|"[^"]*")+)=(.*)', text, re.DOTALL)
    return (match[1].strip(), match[2].strip()) if match else None


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """Parse each --set. A value is TOML or else text, so a path or 7.8% needs no quotes."""
    parsed: dict[str, Any] = {}
    for assignment in assignments:
        pair = split_assignment(assignment)
        if not pair:
            raise InputError.coded(
                "message.set-without-value", Place.of(argument=f"--set {assignment}")
            )
        key, text = pair
        parsed.pop(key, None)  # a repeated key acts in its last place
        try:
            parsed[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            if text.startswith(("[", "{")):
                place = Place.of(argument="--set", key=key)
                raise InputError.coded("message.set-not-toml", place) from None
            parsed[key] = text
    return parsed


def load(
    name: str, assignments: Texts, strategy: str | None = None, model: str | None = PEDIATRIC
) -> Any:
    """Load a scenario, and apply the strategy and then --set. A `model` of None takes any."""
    from cepac.scenario_io.loading import load_any, load_as

    loaded = load_any(name) if model is None else load_as(inputs_class(model), name)
    changes = parse_overrides(assignments)
    if "country" in changes and loaded.model != PEDIATRIC:
        raise InputError.coded("message.adult-country", Place.of(scenario=loaded.name))
    if strategy is not None:
        if "country" in changes:  # first, as a strategy may change cells of the country's tables
            loaded = loaded.replace({"country": changes["country"]})
        loaded = loaded.strategy(strategy)
    return loaded.replace(changes) if changes else loaded


def call(
    analysis: Callable[..., Any], inputs: Any, scheduler: str | None = None, **arguments: Any
) -> Any:
    """Call an analysis on this machine, or on the cluster if one is named."""
    from cepac.evaluate.workers import connecting

    if "threads" in arguments:  # only work that is spread has a progress bar
        arguments["progress"] = sys.stderr.isatty()
    if scheduler is None:
        return analysis(inputs, **arguments)
    with connecting(scheduler) as executor:
        return analysis(inputs, executor=executor, **arguments)


def run(
    analysis: Callable[..., Outcome],
    inputs: Any,
    also_write: Mapping[Path, Callable[[Outcome], None]] | None = None,
    **arguments: Any,
) -> Outcome:
    """Try the outputs, work out the result and print it, and then write all its files or none.

    `also_write` has the command's own files, each with the function that writes it.
    """
    import cepac
    from cepac.evaluate.checkpoint import kept_until_saved
    from cepac.results.base import records_path_of

    output, plot, force, as_json = map(arguments.pop, OUTPUTS)
    also_write = also_write or {}
    checkpoints = list(filter(None, [arguments.get("checkpoint")]))
    if output:
        files.check_result_name(output)
    if plot:
        files.check_suffix(plot, files.PLOT_SUFFIXES)
    paths = [*filter(None, (output, plot)), *also_write]
    files.check_writable(*paths, force=force)
    files.check_writable(*paths, *checkpoints, force=True)  # a checkpoint that exists is resumed
    # The run is within the block, since it writes its records as it goes.
    with kept_until_saved(*checkpoints), files.all_or_nothing():
        try:
            result = call(analysis, inputs, **arguments)
        except WriteError as error:
            if error.result is not None:
                _print(error.result, as_json)
            raise
        failure_to_print = _print(result, as_json)
        if output and records_path_of(result) != output.resolve():
            result.save(output, force=force)
        if plot:
            cepac.plot(result, plot, force=force)
        for write in also_write.values():
            write(result)
    if failure_to_print:
        raise failure_to_print  # click ends quietly on a closed pipe, as with `| head`
    return result


def exit_if_poor(result: Any) -> None:
    """Exit with 1, and say why, if a calibration or a validation fits poorly."""
    from cepac.fitting.verdict import poor_fit

    if reason := poor_fit(result):
        click.echo(f"\n{reason}", err=True)
        click.get_current_context().exit(1)


def _print(result: "Analysis", as_json: bool) -> Exception | None:
    """Print a result. A failure is returned, since the result's files can still be written."""
    from cepac.results import display
    from cepac.results.base import contents_of

    try:
        with printing():
            click.echo(display.as_json(contents_of(result)) if as_json else repr(result))
    except (InputError, OSError) as error:
        return error
    return None


def default_checkpoint(name: str, arguments: dict[str, Any]) -> Path:
    """Name a checkpoint after the output, or else after the command, so that a repeat finds it."""
    if output := arguments["output"]:
        return output.parent / f"{output.name}.checkpoint"
    passing = ("threads", "scheduler", "plot", "force", "as_json")
    asked = repr(sorted((k, v) for k, v in arguments.items() if k not in passing))
    return Path(f"{name}-{hashlib.sha256(asked.encode()).hexdigest()[:8]}.checkpoint")


@contextmanager
def printing() -> Iterator[None]:
    """Report a full disk under standard output. Writers of other files name theirs first."""
    try:
        yield
    except OSError as error:
        fault = files.unwritable("Standard output", error)
        if not fault.is_lack_of_room:
            raise
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())  # or Python tries again as it exits
        raise fault from None
