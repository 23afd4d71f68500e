"""Write the reference pages in docs/ from the declarations in the code."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import cepac
from cepac._kinds import MODELS, PEDIATRIC, inputs_class
from cepac.engine.declared import COUNTS
from cepac.messages.units import MONEY
from cepac.outcomes.declared import OUTCOMES
from cepac.outcomes.measures import MEASURES
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.sections import declared_keys

DOCS = Path(__file__).resolve().parents[1] / "docs"
GENERATED = "<!-- Written by scripts/make_reference.py. Edit the declarations in the code. -->"
HOW_TO_READ = """\
A key with no default must be given, unless its whole section is left out. `NAME` stands for a name of
your own. Of a table's columns, the one in bold holds the values, and those in italics are needed; any
other may be left out, which means "the same for all". A value outside its plausible range gets a
[caution](scenarios.md#cautions)."""


def takes(about: InputDescription) -> str:
    """The input's unit and legal range, and the columns of its table."""
    unit = ", ".join(about.choices) or about.unit
    unit += f": {about.legal_range}" if about.legal_range else ""
    if not about.table_columns:
        return unit
    kind = about.field.reader
    if not kind.value:
        return f"a table of {', '.join(f'`{name}`' for name in about.table_columns)}"
    by = [f"*`{name}`*" if name in kind.required else f"`{name}`" for name in kind.by]
    return f"a table of {', '.join([*by, f'**`{kind.value}`**'])}, which is {unit}"


def input_tables(model: str, heading: str) -> Iterator[str]:
    section, schema = None, inputs_class(model)._schema
    for key, field in declared_keys(schema):
        if field.is_section:
            continue
        if section != (section := key[0] if key[1:] else ""):
            yield f"\n{heading} {f'`[{section}]`' if section else 'General'}\n"
            yield "| Key | Meaning | It takes | Plausible | Default |\n|---|---|---|---|---|"
        about = InputDescription(schema, key)
        default = about.default or ("" if about.is_required else "not set")
        cells = f"`{'.'.join(key)}`", f"**{about.label}:** {about.help}", takes(about)
        yield f"| {' | '.join([*cells, about.plausible_range, default])} |"


def inputs_page() -> Iterator[str]:
    yield "# Reference of inputs\n\nThese are all the keys of a [scenario](scenarios.md) for children."
    yield HOW_TO_READ
    yield from input_tables(PEDIATRIC, "##")


def adult_inputs_page() -> Iterator[str]:
    yield "# Reference of adult inputs\n\nThese are all the keys of the [adult models](adults.md)."
    yield HOW_TO_READ
    for model in MODELS:
        if model != PEDIATRIC:
            yield f"\n## `{model}`"
            yield from input_tables(model, "###")


def outcomes_page() -> Iterator[str]:
    yield """# Reference of outcomes

Every analysis reports life-years, and QALYs and costs if the scenario has them. To add any other
outcome, name it with `--outcome`, with `outcomes=` in Python, or in the key `report.outcomes`:

```sh
cepac compare prevention --outcome infections --outcome deaths_under_5
```

Each is a mean per child who entered. One that a strategy does not have, such as tests where there is
no testing, is 0 for it.

| Outcome | Meaning | Unit |
|---|---|---|"""
    for name, outcome in OUTCOMES.items():
        names = f"`{name}`, `discounted_{name}`" if outcome.discounted_as else f"`{name}`"
        yield f"| {names} | {outcome.title} | {outcome.unit.replace(MONEY, 'money')} |"
    yield """
## What studies report

A [table of studies](studies.md) may name any outcome above, which is then summed up to its month, or
one of these. Month 12 is the moment 12 months after entry. "All who entered" includes children without
HIV, and those who reach `end_age_months` sooner are censored.

| Outcome | Meaning | Unit | Takes `from_months` |
|---|---|---|---|"""
    for name, measure in MEASURES.items():
        yield f"| `{name}` | {measure.title} | {measure.unit} | {'yes' if measure.has_start else ''} |"
    yield """
## Counts

A run's file has these under `/counts`, each by month of age. Their columns in the table `monthly` are
outcomes too, such as `events_tb` or `visits`, except those of children alive in some state. A name in
braces stands for each label of that axis.

| Count | Meaning | Other axes | In `monthly` |
|---|---|---|---|"""
    for name, count in COUNTS.items():
        columns = [count.monthly] if isinstance(count.monthly, str) else count.monthly.values()
        monthly = ", ".join(f"`{column}`" for column in columns if column)
        yield f"| `{name}` | {count.title} | {', '.join(count.axes)} | {monthly} |"


def public_items() -> Iterator[tuple[str, Any]]:
    """Each public function and class, with the members that the class is the first to have."""
    seen = set()
    for module in (cepac, cepac.adult):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            item = getattr(module, name)
            if inspect.isfunction(item) or inspect.isclass(item):
                yield f"{module.__name__}.{name}", item
            has_members = inspect.isclass(item) and not issubclass(item, Exception)
            for attribute, member in inspect.getmembers(item) if has_members else ():
                is_ours = inspect.isfunction(member) or isinstance(
                    member, property | cached_property
                )
                if (
                    is_ours
                    and (attribute[0] != "_" or attribute == "__getitem__")
                    and member not in seen
                ):
                    seen.add(member)
                    yield f"{name}.{attribute}", member


def as_markdown(docstring: str) -> Iterator[str]:
    summary, *parts = re.split(r"\n\n(\w+)\n-+\n", docstring)
    yield summary
    for title, text in zip(parts[::2], parts[1::2], strict=True):
        if title == "Examples":
            yield f"\n```python\n{text}\n```"
            continue
        yield ""
        for head, body in re.findall(r"^(\S.*)\n((?: .*\n?)+)", text, re.MULTILINE):
            name, _, kind = head.partition(" : ")
            lead = f"- `{name}` ({kind}):" if title == "Parameters" else f"Returns {name}:"
            yield f"{lead} {' '.join(body.split())}"


def api_page() -> Iterator[str]:
    yield "# Python reference\n\nThese names are public. Each example starts from `import cepac`."
    for name, item in public_items():
        yield f"\n{'##' if name.startswith('cepac.') else '###'} `{name}`\n"
        if inspect.isfunction(item):
            plain = [
                p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values()
            ]
            call = f"{name}{inspect.Signature([p for p in plain if p.name != 'self'])}"
            yield f"```python\n{textwrap.fill(call, 100, subsequent_indent='    ')}\n```\n"
        yield from as_markdown(inspect.getdoc(item) or "")


PAGES = {
    "inputs.md": inputs_page,
    "adult-inputs.md": adult_inputs_page,
    "outcomes.md": outcomes_page,
    "api.md": api_page,
}


def page(name: str) -> str:
    return "\n".join([GENERATED, *PAGES[name]()]) + "\n"


if __name__ == "__main__":
    for page_name in PAGES:
        (DOCS / page_name).write_text(page(page_name), encoding="utf-8")
