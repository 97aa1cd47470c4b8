"""The tables of a study, for a terminal, a page or a spreadsheet alike."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from tripcoil.report import Verdict
from tripcoil.study.checks import Finding
from tripcoil.study.duty import Duty
from tripcoil.study.grading import Graded
from tripcoil.study.levels import FaultLevel
from tripcoil.study.verification import Shot


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[object]]
    """Numbers are numbers, as a spreadsheet wants them."""

    @classmethod
    def of(cls, headings: str, rows: Iterable[Sequence[object]]) -> Self:
        return cls(headings.split("|"), [list(row) for row in rows])

    def only(self, columns: Sequence[int]) -> "Table":
        rows = [[row[n] for n in columns] for row in self.rows]
        return Table([self.headings[n] for n in columns], rows)

    def shown(self) -> "Table":
        """As text, without the columns that are empty."""
        columns = enumerate(zip(*self.rows, strict=True))
        headings, rows = self.only([n for n, cells in columns if set(cells) != {None}])
        return Table(headings, [list(map(_shown, row, headings)) for row in rows])


def _shown(cell: object, heading: str) -> object:
    if not isinstance(cell, int | float):
        return "" if cell is None else cell
    if heading.endswith((" s", "TMS")):
        return f"{cell:.3f}"
    if heading.endswith(" A") and cell >= 100:
        return f"{cell:.0f}"
    return f"{cell:.1f}" if heading.endswith(("MVA", "X/R", "kA")) else f"{cell:g}"


def level_table(levels: dict[str, FaultLevel]) -> Table:
    return Table.of(
        "Bus|>kV|>MVA|>Three-phase A|>Phase-phase A|>Phase-earth A|>Double earth A"
        "|>Its residual A|>X/R",
        (
            (
                bus,
                level.kv,
                level.three_phase_mva,
                level.three_phase_a,
                level.phase_phase_a,
                level.phase_earth_a,
                level.double_earth_a,
                level.double_earth_residual_a,
                level.x_over_r,
            )
            for bus, level in levels.items()
        ),
    )


def current_table(levels: dict[str, FaultLevel]) -> Table:
    return Table.of(
        "Bus|Fault|Device|>Phase A|>Residual A|Direction",
        (
            (bus, each.fault, each.device, each.phase_a, each.residual_a, each.direction)
            for bus, level in levels.items()
            for each in level.currents
        ),
    )


def settings_table(graded: Graded) -> Table:
    rows = []
    for name, settings in graded.relays.items():
        relay = graded.study.relays[name]
        for quantity, keys in (("phase", settings), ("earth", settings["earth"])):
            if keys:
                rows.append(
                    (
                        name,
                        relay.at,
                        relay.branch,
                        relay.ct,
                        quantity,
                        None if keys["direction"] == "none" else keys["direction"],
                        keys["curve"],
                        keys["pickup_a"],
                        round(100 * keys["pickup_a"] / relay.ct_a, 1),
                        keys["tms"],
                        keys["delay_s"],
                        keys["high_set_a"],
                        keys["high_set_delay_s"] or None,
                        ", ".join(_CHOSEN[key] for key in keys["chosen"]) or None,
                    )
                )
    return Table.of(
        "Relay|Bus|Branch|CT|Stage|Direction|Curve|>Pickup A|>% of CT|>TMS|>Delay s"
        "|>High set A|>Its delay s|Chosen",
        rows,
    )


_CHOSEN = {"pickup_a": "pickup", "tms": "TMS", "delay_s": "delay", "high_set_a": "high set"}


def margin_table(findings: Iterable[Finding]) -> Table:
    return Table.of(
        "Result|Upstream|Downstream|Stage|State|Fault|>Up A|>Down A|>Up s|>Down s"
        "|>Margin s|>Needed s|>Short s|>Short A",
        (
            (
                Verdict("pass" if each.holds else "fail"),
                each.upstream,
                each.downstream,
                each.quantity,
                each.state,
                each.fault,
                each.upstream_a,
                each.downstream_a,
                each.upstream_s,
                each.downstream_s,
                each.margin_s,
                each.required_s,
                each.shortfall_s,
                each.shortfall_a,
            )
            for each in findings
        ),
    )


def brief_margin_table(findings: Iterable[Finding]) -> Table:
    """Narrow enough for a terminal: each pair once, in the state in which it fares worst."""
    by_pair: dict[object, list[Finding]] = {}
    for each in findings:
        by_pair.setdefault((each.upstream, each.quantity, each.downstream), []).append(each)
    full = margin_table(
        min(own, key=lambda each: (each.holds, (each.margin_s or 0) - (each.required_s or 0)))
        for own in by_pair.values()
    )
    left_out = ("Fault", ">Up s", ">Short s", ">Short A")
    return full.only([n for n, heading in enumerate(full.headings) if heading not in left_out])


def shot_table(shots: Iterable[Shot]) -> Table:
    return Table.of(
        "Result|State|Fault|Trips|Margin with the breaker stuck|Problem",
        (
            (
                Verdict("pass" if shot.passed else "fail"),
                shot.state,
                shot.fault,
                ", ".join(f"{t.device} {t.element} {t.time_s:.3f}\u00a0s" for t in shot.trips),
                ", ".join(
                    f"{b.upstream} over {b.downstream} {b.margin_s:.3f}\u00a0s"
                    for b in shot.backups
                )
                or None,
                shot.problem,
            )
            for shot in shots
        ),
    )


def duty_table(graded: Graded, duties: Iterable[Duty]) -> Table:
    rows = []
    for duty in duties:
        relay = graded.study.relays[duty.relay]
        verdict = Verdict("fail" if duty.exceeded else "pass") if relay.breaker else "not rated"
        rows.append(
            (
                verdict,
                duty.relay,
                relay.at,
                duty.breaking_ka,
                duty.making_ka,
                duty.duration_s,
                relay.breaker and relay.breaker.breaking_ka,
                ", ".join(duty.exceeded or []) or None,
            )
        )
    return Table.of(
        "Result|Breaker|Bus|>Breaks kA|>Makes kA|>Carries for s|>Rated kA|Exceeded", rows
    )
