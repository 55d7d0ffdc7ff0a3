"""The state of the billing month: what the user says of it, and what the next run starts from."""

from pumpsched.errors import InputError, suggestion
from pumpsched.tariff.bill import MAIN
from pumpsched.tariff.options import SiteOptions, TariffOptions

PEAK, ENERGY, RATCHET = "peak_so_far", "energy_so_far", "ratchet_peak"
_EVERY = "*"


class Month:
    def __init__(self, options: TariffOptions) -> None:
        self._options = options
        self._known: dict[tuple[str, str], set[str]] = {}
        self.carry: dict[str, dict[str, float]] = {}

    def given(
        self, key: str, meter: str, charge: str = "", *, by_name: bool = False
    ) -> float | None:
        """The most specific value for a charge, or without one for the meter itself."""
        top, own = (
            self._named(self._options, key),
            self._named(self._options.meters.get(meter), key),
        )
        full = _full_name(meter, charge)
        self._known.setdefault((MAIN, key), set()).update((full, meter))
        if meter in self._options.meters:
            self._known.setdefault((meter, key), set()).add(charge)
        choices = [top.get(full), own.get(charge)]
        if not by_name:
            choices += [own.get(_EVERY), top.get(meter), top.get(_EVERY)]
        return next((value for value in choices if value is not None), None)

    def hand_on(self, key: str, meter: str, charge: str, value: float) -> None:
        self.carry.setdefault(key, {})[_full_name(meter, charge)] = value

    def check_names(self) -> None:
        """A misspelt name would leave a charge without its peak."""
        for meter, options in {MAIN: self._options, **self._options.meters}.items():
            for key in (PEAK, ENERGY, RATCHET):
                known = self._known.get((meter, key), set())
                place = key if meter == MAIN else f"meters.{meter}.{key}"
                named = self._named(options, key)
                if key == RATCHET and any(named.values()) and not known:
                    raise InputError(f"tariff: {place}: no demand charge has a ratchet")
                for name in sorted(named.keys() - known - {_EVERY}):
                    kind = "meter" if key == ENERGY else "demand charge"
                    hint = suggestion(name, sorted(known - {MAIN, ""} or known))
                    raise InputError(f"tariff: {place}: there is no {kind} '{name}'. {hint}")

    @staticmethod
    def _named(options: SiteOptions | None, key: str) -> dict[str, float]:
        value = getattr(options, key, None)
        return {} if value is None else value if isinstance(value, dict) else {_EVERY: value}


def _full_name(meter: str, charge: str) -> str:
    return meter if not charge else charge if meter == MAIN else f"{meter}/{charge}"
