"""A first column map for a header that was not recognised. Whatever is a guess is left commented out."""

import difflib
import json
from collections.abc import Sequence

from publishing import calendar
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.intake import native, sources
from publishing.intake.grids import INDEX, Samples, snake
from publishing.intake.maps.column_map import HOUR_BEGINNING, REPEATED, ZONE, targets
from publishing.intake.maps.intervals import HOUR_LABEL
from publishing.intake.maps.kinds import Kind, kind_of, suits
from publishing.intake.native import DATE, END, HOUR, INTERVAL, LEDGER_COLUMNS, START

# Words in other systems' headers, and what they often mean. The first that fits is offered.
HINTS = (
    (("repeat", "dst"), REPEATED),
    (("time_zone", "timezone"), ZONE),
    (("hour_begin", "hour_start"), HOUR_BEGINNING),
    (("hour", "_hr_"), HOUR),
    (("_end", "endtime"), END),
    (("start", "begin", "time"), START),
    (("date", "_day_"), DATE),
    (("interval",), INTERVAL),
    (("congest", "mcc"), "congestion"),
    (("loss", "mcl"), "loss"),
    (("energy", "mce"), "energy"),
    (("price", "lmp", "lbmp"), "lmp"),
    (("node", "location", "point", "_bus"), "node"),
    (("unit", "generator"), "resource"),
    (("participant", "coordinator"), "sc"),
)
LIKENESS = 0.7
FEWEST_HOUR_COLUMNS = 4
REPORTS_OFFERED = 3


def draft(header: Sequence[str], report: Report | None, samples: Samples | None = None) -> str:
    """TOML to save and edit. Empty if the header is too slight to start from."""
    spellings = {snake(cell): cell.strip() for cell in header}
    names = {name: cell for name, cell in spellings.items() if not INDEX.fullmatch(name) and name not in LEDGER_COLUMNS}
    if len(names) < 2 or not any(name[0].isalpha() for name in names):
        return ""
    hours = [cell for cell in names.values() if HOUR_LABEL.fullmatch(cell)]
    hours = hours if len(hours) >= FEWEST_HOUR_COLUMNS else []
    names = {name: cell for name, cell in names.items() if cell not in hours}
    kinds = {name: kind_of((samples or {}).get(name, ())) for name in names}

    lines = ["# A draft column map. A line that starts with # is a guess or a choice: check it, then remove the #."]
    if report:
        lines.append(f"report = {_quoted(report.slug)}")
        certain = _certain(report, kinds)
    else:
        likeliest = _likeliest_reports(list(names))
        lines += [f"# report = {_quoted(candidate.slug)}" for candidate in likeliest]
        report, certain = likeliest[0], {}
    guesses = _guesses(
        report, {name: kind for name, kind in kinds.items() if name not in certain}, set(certain.values())
    )
    unmatched = [cell for name, cell in names.items() if name not in certain and name not in guesses]
    lines.append(f"# ignore = {_listed(unmatched)}")

    lines += ["", "[columns]", f"# The file's header, then one of: {', '.join(targets(report))}"]
    for name, cell in names.items():
        entry = f"{_quoted(cell)} = {_quoted(certain.get(name) or guesses.get(name, ''))}"
        lines.append(entry if name in certain else f"# {entry}")
    filled = {*certain.values(), *guesses.values()}
    lines += _constants(report, filled)
    lines += _time(report, list(names), has_flag=REPEATED in filled)
    lines += _reshaping(report, hours)
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    readable = "".join(letter if letter.isprintable() else " " for letter in sources.printable(text[:200]))
    return json.dumps(readable, ensure_ascii=False)


def _listed(texts: Sequence[str]) -> str:
    return f"[{', '.join(map(_quoted, texts))}]"


def _certain(report: Report, kinds: dict[str, Kind | None]) -> dict[str, str]:
    """The headers that would be understood with no map, unless two mean the same or their values say otherwise."""
    meanings = native.meanings(report, list(kinds))
    meant = list(meanings.values())
    single = {name: target for name, target in meanings.items() if meant.count(target) == 1}
    return {
        name: target
        for name, target in single.items()
        if target in targets(report) and suits(kinds[name], report, target)
    }


def _guesses(report: Report, kinds: dict[str, Kind | None], taken: set[str]) -> dict[str, str]:
    # An issue time is a claim, so it is never guessed.
    free = [target for target in targets(report) if target not in taken and target != "known_since"]
    guesses = {}
    for name, kind in kinds.items():
        suited = [target for target in free if suits(kind, report, target)]
        exact = [name] if name in suited else []
        hinted = [target for words, target in HINTS if target in suited and any(word in f"_{name}_" for word in words)]
        contained = [target for target in suited if f"_{target}_" in f"_{name}_"]
        if found := exact or hinted or contained:
            guesses[name] = found[0]
            free.remove(found[0])
    for name, kind in kinds.items():
        # A date and time under a vague header could be either end, whatever the header is like.
        suited = [target for target in free if suits(kind, report, target) and kind is not Kind.MOMENT]
        if name not in guesses and (found := difflib.get_close_matches(name, suited, 1, LIKENESS)):
            guesses[name] = found[0]
            free.remove(found[0])

    # Where the headers gave no hint, the values may.
    has_time = not {START, END, DATE}.isdisjoint({*taken, *guesses.values()})
    names = [key.name for key in report.text_keys if not key.choices and not key.optional]
    wanted = {Kind.MOMENT: [] if has_time else [START], Kind.WORDS: names}
    for name, kind in kinds.items():
        if kind and name not in guesses and (found := [target for target in wanted.get(kind, ()) if target in free]):
            guesses[name] = found[0]
            free.remove(found[0])
    return guesses


def _likeliest_reports(names: Sequence[str]) -> list[Report]:
    words = {word for name in names for word in (name, *name.split("_"))}
    words |= {target for hints, target in HINTS if any(hint in f"_{name}_" for hint in hints for name in names)}

    def fit(report: Report) -> tuple[int, int]:
        own = {*report.key_names, *report.measure_names}
        return len(own & words), -len(set(report.key_names) - words)

    return sorted(REPORTS.values(), key=fit, reverse=True)[:REPORTS_OFFERED]


def _constants(report: Report, filled: set[str]) -> list[str]:
    lines = ["", "[constants]"]
    for key in report.key_columns:
        if key.name not in filled:
            choices = f"  # {', '.join(key.choices)}" if key.choices else ""
            lines.append(f"# {key.name} = {_quoted(key.choices[0] if key.choices else '')}{choices}")
    return lines if len(lines) > 2 else []


def _time(report: Report, names: Sequence[str], *, has_flag: bool) -> list[str]:
    if not report.time_columns:
        return []
    is_utc = any(name.endswith(("utc", "gmt")) for name in names)
    autumn = "flag" if has_flag else "hour-25"
    return [
        "",
        "[time]",
        f"# zone = {_quoted('UTC' if is_utc else str(calendar.zone()))}",
        f'# autumn = "{autumn}"  # "hour-25" (1, 2, 25, 3), "straight" (1 to 25), "flag" or "order" (2 twice)',
        '# spring = "skip"  # or "straight" (1 to 23)',
    ]


def _reshaping(report: Report, hours: Sequence[str]) -> list[str]:
    if not report.measures:
        return []
    measure = _quoted(report.measure_names[0])
    if hours:
        starts_at_zero = any(label and int(label[1]) == 0 for label in map(HOUR_LABEL.fullmatch, hours))
        headers_to = _quoted(HOUR_BEGINNING if starts_at_zero else HOUR)
        unpivot = ["[unpivot]", f"columns = {_listed(hours)}", f"headers_to = {headers_to}", f"values_to = {measure}"]
        return ["", *(f"# {line}" for line in unpivot)]
    if len(report.measures) > 1 and not report.grouped:
        pivot = ["[pivot]", 'names_from = ""', 'values_from = ""', f'measures = {{ "" = {measure} }}']
        return ["", "# If one column names the measure and another holds its value:", *(f"# {line}" for line in pivot)]
    return []
