"""The package's errors speak of config keys and paths. On the page they name the field."""

import re

from markupsafe import Markup

from pumpsched.web.fields import COLUMNS, FIELDS, Form, Inspection, label_of
from pumpsched.web.supply_fields import filled_rows

_FOLDER = re.compile(r"^(?:[A-Za-z]:)?[\\/][^:]*[\\/](?=[^\\/:]+[:,])")
_KEYS = {field.key: name for name, field in FIELDS.items()}
_ROOTS = "|".join(sorted({"pumps", *(key.partition(".")[0] for key in _KEYS)}))
_AT_A_KEY = re.compile(
    rf"(?:[^:]+: )?(?P<key>tariff: [a-z_]+(?:\.\S+)?|(?:{_ROOTS})(?:\.\S+)?): (?P<cause>.*)", re.S
)
_MENTIONED = re.compile(r"[`']?\b((?:tariff|constraints|model|demand)\.[a-z_]+)\b[`']?")
_QUOTED_TARIFF_KEY = re.compile(r"(?:the tariff's )?'(day|area|unit|time_zone)'")
_BARE_TARIFF_KEY = re.compile(r"(?<![\w.'])(peak_so_far|energy_so_far|time_zone)\b")
_EXAMPLE = re.compile(r"such as (--set )?[a-z_.]+=")
_NOTES = re.compile(r'<ul class="notes.*?</ul>', re.S)
_PLAINER = {
    r"^input should be a valid integer.*?(?= \(found|$)": "it must be a whole number",
    r"^input should be greater than or equal to": "it must be at least",
    r"^input should be less than or equal to": "it must be at most",
    r"^input should be greater than": "it must be above",
    r"^input should be": "it must be",
    r"; set allow_overspeed: true": ", so the page does not offer it",
}


def for_the_page(error: str, inspection: Inspection | None, form: Form) -> tuple[str, str | None]:
    """The error in the page's words, and the name of the field at fault if there is one."""
    error = _FOLDER.sub("", error)
    match = _AT_A_KEY.fullmatch(error)
    if not match or not inspection:
        return with_labels(error), _field_mentioned(error)
    cause = match["cause"]
    for wording, plainer in _PLAINER.items():
        cause = re.sub(wording, plainer, cause)
    key = match["key"].replace(": ", ".")
    if not (field := field_of(key, inspection, form, cause)):
        return with_labels(f"{key.partition('.')[0].capitalize()}: {cause}"), None
    return f"{label_of(field, inspection)}: {with_labels(cause)}", field


def with_labels(text: str) -> str:
    """A config key within a sentence becomes the label of its field."""

    def label(key: str, otherwise: str) -> str:
        return f"“{FIELDS[_KEYS[key]].label}”" if _KEYS.get(key) in FIELDS else otherwise

    text = _EXAMPLE.sub("such as ", text)
    text = _BARE_TARIFF_KEY.sub(lambda match: label(f"tariff.{match[0]}", match[0]), text)
    text = _MENTIONED.sub(lambda match: label(match[1], match[0]), text)
    return _QUOTED_TARIFF_KEY.sub(lambda match: label(f"tariff.{match[1]}", match[0]), text)


def with_labelled_notes(section: str) -> Markup:
    """A report's HTML, with its notes in the page's words. No label holds any markup."""
    return Markup(_NOTES.sub(lambda match: with_labels(match[0]), section))


def field_of(key: str, inspection: Inspection, form: Form, cause: str = "") -> str | None:
    """The field that sets a config key. `cause` may name the tank that the key does not."""
    own = inspection["baseline"]
    for at, tank in enumerate(own["tanks"]):
        is_named = re.search(rf"\btank {re.escape(tank['id'])}(,|$)", cause)
        for column, field in COLUMNS["tank"].items():
            if _is_within(key, f"{field.key}.{tank['id']}") or (key == field.key and is_named):
                return f"tank.{at}.{column}"
    for at, pump in enumerate(own["pumps"]):
        if _is_within(key, stem := f"pumps.{pump['id']}"):
            columns = {f"{stem}.{field.key}": name for name, field in COLUMNS["pump"].items()}
            return f"pump.{at}.{_closest(key, columns) or 'fastest'}"
    return _field_in_a_row(key, form, cause) or _closest(key, _KEYS)


def _field_in_a_row(key: str, form: Form, cause: str) -> str | None:
    """In the tables whose rows the user names. A group goes by the number of its row."""
    for table, columns in COLUMNS.items():
        for at in filled_rows(form, table) if "id" in columns else ():
            name, stem = form.get(f"{table}.{at}.id", "").strip(), columns["id"].key
            is_named = key == stem and f"'{name}'" in cause
            if is_named or _is_within(key, f"{stem}.{at + 1 if table == 'group' else name}"):
                last = set(key.split(".")[-2:])
                column = next((own for own, field in columns.items() if field.key in last), "id")
                return f"{table}.{at}.{column}"
    return None


def _closest(key: str, fields: dict[str, str]) -> str | None:
    holders = [known for known in fields if _is_within(key, known)]
    return fields[max(holders, key=len)] if holders else None


def _is_within(key: str, group: str) -> bool:
    return f"{key}.".startswith(f"{group}.")


def _field_mentioned(error: str) -> str | None:
    if match := _MENTIONED.search(error):
        return _KEYS.get(match[1])
    return match[1] if (match := _QUOTED_TARIFF_KEY.search(error)) else None
