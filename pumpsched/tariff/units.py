"""Units of price, and their conversion to the currency's main unit per kWh."""

import re
from decimal import Decimal
from typing import NamedTuple

_CODES = (
    "EUR GBP USD CHF SEK NOK DKK PLN CZK HUF RON BGN TRY UAH RUB RSD ISK CAD AUD NZD BRL MXN CLP "
    "COP ARS JPY CNY KRW INR ZAR ILS SGD IDR"
)
_CURRENCIES = {code.lower(): code for code in _CODES.split()} | {
    **dict.fromkeys(("€", "euro", "euros", "eurocent", "eurocents"), "EUR"),
    **dict.fromkeys(("£", "p", "pence", "gbx", "pounds"), "GBP"),
    **{"$": "$", "r$": "BRL", "zł": "PLN", "kč": "CZK", "₹": "INR", "¥": "¥", "kr": "kr"},
    **{"руб": "RUB", "грн": "UAH", "öre": "SEK", "rp": "CHF", "rappen": "CHF"},
}
_HUNDREDTHS = re.compile(
    r"p|pence|gbx|c|ct|cts|¢|(euro|eur|us)?(c|ct|cents?)|c[eéê]ntim[eo]s?|[öøo]re|snt|rp|rappen|gr"
)
_CENTS_OF = re.compile(r"(?<![a-z])(c|(ct|cents?|c[eéê]ntim[eo]s?)\.? ?(de |d')?)(€|\$|eur|usd)")
_ENERGY = re.compile(
    r"(?<![a-z])(?:per)?(k|m|kilo|mega)[ _]?w(?:att)?[ ·-]?h(?:ours?|rs?)?(?![a-z])"
)
_WORD = re.compile(r"r\$|[€£$¢₹¥]|[^\W\d_]+")


class Unit(NamedTuple):
    """What a text says about a price's unit. `energy` is empty where it says nothing."""

    currency: str = ""
    hundredths: bool = False
    energy: str = ""

    def convert(self, price: float) -> float:
        """Shifting the decimal point, unlike dividing, gives 60.1 per MWh as exactly 0.0601."""
        places = (2 if self.hundredths else 0) + (3 if self.energy == "MWh" else 0)
        return float(Decimal(repr(price)).scaleb(-places)) + 0.0

    def __str__(self) -> str:
        money = self.currency
        if self.hundredths:
            money = "p" if money == "GBP" else f"{money} cents".strip()
        return f"{money}/{self.energy or 'kWh'}" if money else f"per {self.energy or 'kWh'}"


def find_unit(text: str) -> Unit:
    """The unit in a heading or a title, such as `Day-ahead Price (EUR/MWh)`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("GBp", "p").lower()
    spaced = spaced.replace("квт", "kw").replace("мвт", "mw").replace("ч", "h")
    spaced = re.sub(r"\brp ?/", "idr/", spaced)  # Rupiah; Swiss Rappen are written `Rp.`
    energy = _ENERGY.search(spaced)
    words = _WORD.findall(spaced.replace("per cent", ""))
    # A lone `p` or `c` only counts where a unit would stand: before `/kWh`, or in brackets.
    before = _WORD.findall(spaced[: energy.start()]) if energy else []
    near = [word for word in before if word not in ("per", "por", "pro", "par")][-1:]
    near += re.findall(r"[(\[]([^\W\d]+|¢)[)\]]|$", spaced)
    money = near + [
        word for word in words if len(word) > 3 or (word in _CURRENCIES and word != "p")
    ]
    if near[0] in _CURRENCIES:
        hundredths = bool(_HUNDREDTHS.fullmatch(near[0]) or _CENTS_OF.search(spaced))
    else:
        hundredths = any(_HUNDREDTHS.fullmatch(word) for word in money)
    return Unit(
        next((_CURRENCIES[word] for word in money if word in _CURRENCIES), ""),
        hundredths,
        "" if not energy else "kWh" if energy[1].startswith("k") else "MWh",
    )


def parse_unit(text: str) -> Unit:
    """A unit that the user set. It must name kWh or MWh, and nothing that is not understood."""
    unit = find_unit(text)
    rest = [word for word in _WORD.findall(_ENERGY.sub("", text.lower())) if word != "per"]
    unknown = [w for w in rest if w not in _CURRENCIES and not _HUNDREDTHS.fullmatch(w)]
    if unit.energy and len(unknown) == 1 and re.match(r"[A-Z]{3}/", text):
        return unit._replace(currency=text[:3])
    if unknown or not unit.energy:
        raise ValueError(f"'{text}' is not a unit such as EUR/MWh, p/kWh, ct/kWh, kWh or MWh")
    return unit
