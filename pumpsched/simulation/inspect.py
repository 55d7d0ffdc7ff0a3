"""Asking EPANET what a file holds. Its parser is the authority."""

import re
from functools import cached_property
from math import pi

from pumpsched.errors import InputError
from pumpsched.network.controls import as_number
from pumpsched.network.document import InpFile
from pumpsched.network.model import Curve, Link, LinkKind, Network, Node, Pump, Tank, Times
from pumpsched.processes.isolation import isolated
from pumpsched.simulation import codes
from pumpsched.simulation.project import Project
from pumpsched.units import Units


def read_network(file: InpFile, version: str | None = None) -> Network:
    return isolated(f"{file.source}: EPANET's reader", _read_network, file, version)


def _read_network(file: InpFile, version: str | None) -> Network:
    _refuse_overlong_times(file)
    with Project(file, version) as project:
        return _Reader(project, file).network()


def _refuse_overlong_times(file: InpFile) -> None:
    """A time of four parts overruns a buffer in EPANET's reader."""
    for section in ("TIMES", "CONTROLS", "RULES"):
        for entry in file.entries(section):
            names_time = section == "TIMES" or any(
                word.upper().startswith(("TIME", "CLOCKTIME")) for word in entry.tokens[2:5]
            )
            for word in entry.tokens[-2:] if names_time else ():
                if re.fullmatch(r"[\d.]+(:[\d.]+){3,}", word):
                    raise InputError(
                        f"{file.source}: line {entry.line + 1}: {word} is not a time. "
                        "Write hours:minutes:seconds."
                    )


def _tidy(value: float) -> float:
    """Undo the rounding of EPANET's trip through its internal units."""
    return round(value, 9)


class _Reader:
    def __init__(self, project: Project, file: InpFile) -> None:
        self.project, self.file = project, file
        self.pattern_names = {
            index: project.name("EN_getpatternid", index) for index in self.all(codes.PATCOUNT)
        }

    def all(self, count: int) -> range:
        return range(1, self.project.integer("EN_getcount", count) + 1)

    def option(self, code: int) -> float:
        return self.project.number("EN_getoption", code)

    def last_option(self, keyword: str) -> str:
        entries = self.file.entries("OPTIONS")
        values = [
            entry.tokens[1] for entry in entries if entry.says(keyword) and len(entry.tokens) == 2
        ]
        return values[-1] if values else ""

    def network(self) -> Network:
        project = self.project
        default = self.last_option("PATT") or "1"
        default_pattern = default if default in self.pattern_names.values() else None
        nodes = [self.node(index, default_pattern) for index in self.all(codes.NODECOUNT)]
        links = [self.link(index, nodes) for index in self.all(codes.LINKCOUNT)]
        pressure_driven, _, required, _ = project.outputs("EN_getdemandmodel", [], "iddd")
        titles = [self.file.lines[entry.line].strip() for entry in self.file.entries("TITLE")]
        time_codes = (
            codes.DURATION, codes.HYDSTEP, codes.PATTERNSTEP,
            codes.PATTERNSTART, codes.REPORTSTEP, codes.STARTTIME,
        )  # fmt: skip
        flow_code = project.integer("EN_getflowunits")
        return Network(
            epanet_version=project.version,
            title=titles[0] if titles else "",
            units=Units.of(flow_code, self.last_option("PRES"), project.version),
            times=Times(*map(project.time, time_codes)),
            nodes={node.id: node for node in nodes},
            links={link.id: link for link in links},
            tanks=tuple(self.tank(node) for node in nodes if node.kind == "tank"),
            pumps=tuple(self.pump(link) for link in links if link.kind == "pump"),
            patterns={name: self.pattern(index) for index, name in self.pattern_names.items()},
            demand_multiplier=self.option(codes.DEMANDMULT),
            demand_charge=self.option(codes.DEMANDCHARGE),
            global_efficiency=self.option(codes.GLOBALEFFIC),
            specific_gravity=self.option(codes.SP_GRAVITY),
            required_pressure=_tidy(required) if pressure_driven else None,
        )

    def node(self, index: int, default_pattern: str | None) -> Node:
        project = self.project
        name = project.name("EN_getnodeid", index)
        elevation = project.number("EN_getnodevalue", index, codes.ELEVATION)
        if kind := project.integer("EN_getnodetype", index):
            return Node(name, index, "reservoir" if kind == 1 else "tank", elevation, ())
        demands = tuple(
            (
                project.number("EN_getbasedemand", index, category),
                self.pattern_names.get(
                    project.integer("EN_getdemandpattern", index, category), default_pattern
                ),
            )
            for category in range(1, project.integer("EN_getnumdemands", index) + 1)
        )
        return Node(name, index, "junction", elevation, demands)

    def link(self, index: int, nodes: list[Node]) -> Link:
        project = self.project
        code = project.integer("EN_getlinktype", index)
        kind: LinkKind = "pump" if code == codes.PUMP else "pipe" if code < codes.PUMP else "valve"
        start, end = project.outputs("EN_getlinknodes", [index], "ii")
        setting = project.number("EN_getlinkvalue", index, codes.INITSETTING)
        if project.version != "2.2":
            setting = self.setting_as_in_2_2(project.name("EN_getlinkid", index), kind, setting)
        has_setting = kind != "pipe" and code != codes.GPV and setting > 0
        return Link(
            id=project.name("EN_getlinkid", index),
            number=index,
            kind=kind,
            start=nodes[start - 1].id,
            end=nodes[end - 1].id,
            length=project.number("EN_getlinkvalue", index, codes.LENGTH),
            one_way=code in (codes.CVPIPE, codes.PUMP, codes.PRV, codes.PSV),
            initially_open=project.number("EN_getlinkvalue", index, codes.INITSTATUS) > 0,
            setting=_tidy(setting) if has_setting else None,
        )

    def setting_as_in_2_2(self, link: str, kind: LinkKind, setting: float) -> float:
        """2.3 forgets the speed of a CLOSED pump, and keeps the setting of a fixed valve."""
        given = [word.upper() for word in self.statuses.get(link, [])]
        fixed = [word for word in given if not word.startswith("ACTIVE")]
        if not fixed or as_number(fixed[-1]) is not None:
            return setting
        if kind == "valve":
            return 0
        if kind == "pump" and fixed[-1].startswith("CLOSED"):
            tokens = self.pump_lines[link]
            pairs = zip(tokens[3::2], tokens[4::2], strict=False)
            speeds = ["1", *(value for key, value in pairs if key.upper().startswith("SPEE"))]
            speeds += ["1" if word.startswith("OPEN") else word for word in fixed]
            return [speed for speed in map(as_number, speeds) if speed is not None][-1]
        return setting

    @cached_property
    def statuses(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for entry in self.file.entries("STATUS"):
            found.setdefault(entry.tokens[0], []).append(entry.tokens[-1])
        return found

    @cached_property
    def pump_lines(self) -> dict[str, tuple[str, ...]]:
        return {entry.tokens[0]: entry.tokens for entry in self.file.entries("PUMPS")}

    def old_style_curve(self, pump: str) -> Curve:
        """EPANET 1 put numbers on the pump's line: a power, a design point, or three points."""
        match [as_number(word) for word in self.pump_lines.get(pump, ())[3:]]:
            case [float(head), float(flow)]:
                return ((flow, head),)
            case [float(shutoff), float(head), float(flow), float(last_head), float(last_flow), *_]:
                return (0.0, shutoff), (flow, head), (last_flow, last_head)
        return ()

    def tank(self, node: Node) -> Tank:
        def value(code: int) -> float:
            return _tidy(self.project.number("EN_getnodevalue", node.number, code))

        low, high = value(codes.MINLEVEL), value(codes.MAXLEVEL)
        curve = self.curve(value(codes.VOLCURVE))
        if not curve:
            bottom, area = value(codes.MINVOLUME), pi * value(codes.TANKDIAM) ** 2 / 4
            curve = ((low, bottom), (high, bottom + area * (high - low)))
        levels, volumes = zip(*curve, strict=True)
        initial = value(codes.TANKLEVEL)
        return Tank(node.id, node.number, node.elevation, low, high, initial, levels, volumes)

    def pump(self, link: Link) -> Pump:
        def value(code: int) -> float:
            return self.project.number("EN_getlinkvalue", link.number, code)

        price_pattern = value(codes.PUMP_EPAT) or self.option(codes.GLOBALPATTERN)
        own_price = value(codes.PUMP_ECOST)
        return Pump(
            id=link.id,
            number=link.number,
            head_curve=self.curve(value(codes.PUMP_HCURVE)) or self.old_style_curve(link.id),
            efficiency_curve=self.curve(value(codes.PUMP_ECURVE)),
            speed_pattern=self.pattern_names.get(int(value(codes.LINKPATTERN))),
            price=own_price if own_price > 0 else self.option(codes.GLOBALPRICE),
            price_pattern=self.pattern_names.get(int(price_pattern)),
        )

    def curve(self, index: float) -> Curve:
        if index <= 0:
            return ()
        points = range(1, self.project.integer("EN_getcurvelen", int(index)) + 1)
        pairs = (self.project.outputs("EN_getcurvevalue", [int(index), at], "dd") for at in points)
        return tuple((x, y) for x, y in pairs)

    def pattern(self, index: int) -> tuple[float, ...]:
        periods = range(1, self.project.integer("EN_getpatternlen", index) + 1)
        return tuple(self.project.number("EN_getpatternvalue", index, at) for at in periods) or (
            1.0,
        )
