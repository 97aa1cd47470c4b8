"""The outcome of commissioning, and its plain forms: words, JSON and JUnit XML."""

import re
from dataclasses import asdict, dataclass, field
from time import time_ns
from typing import Any
from xml.etree import ElementTree

from tripcoil.bench.commissioning.shots import Drawing, Shot, Untested
from tripcoil.bench.commissioning.wording import element_label, expected_text, measured_text
from tripcoil_protocols.timestamps import iso

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Results:
    settings: str
    """The file's name."""
    station: str
    live: bool
    time: str = field(default_factory=lambda: iso(time_ns()))
    """When the tests began."""
    shots: list[Shot] = field(default_factory=list)
    untested: list[Untested] = field(default_factory=list)
    drawings: dict[tuple[str, str, int], Drawing] = field(default_factory=dict, repr=False)

    @property
    def failures(self) -> list[Shot]:
        return [shot for shot in self.shots if not shot.passed]

    @property
    def passed(self) -> bool:
        """Something was tested, and nothing failed."""
        return bool(self.shots) and not self.failures

    @property
    def summary(self) -> str:
        total, failed = len(self.shots), len(self.failures)
        said = f"{failed} of {total} shots failed" if failed else f"{total} of {total} shots passed"
        said = said if total else "Nothing could be tested"
        return f"{said}; {len(self.untested)} untested" if self.untested else said

    def as_json(self) -> dict[str, Any]:
        return {
            "version": 1,
            "settings": self.settings,
            "station": self.station,
            "live": self.live,
            "time": self.time,
            "passed": self.passed,
            "shots": [_shot_json(shot) for shot in self.shots],
            "untested": [asdict(each) for each in self.untested],
        }

    def as_html(self) -> str:
        from tripcoil.bench.commissioning.page import html

        return html(self)

    def as_junit(self) -> bytes:
        root = ElementTree.Element("testsuites", name="tripcoil commission")
        cases: list[Shot | Untested] = [*self.shots, *self.untested]
        for bay in dict.fromkeys(each.bay for each in cases):
            suite = ElementTree.SubElement(root, "testsuite", name=bay)
            for each in (each for each in cases if each.bay == bay):
                name = NOT_XML.sub(" ", each.name or "all")
                case = ElementTree.SubElement(
                    suite, "testcase", classname=f"{bay}.{element_label(each)}", name=name
                )
                if isinstance(each, Untested):
                    ElementTree.SubElement(case, "skipped", message=NOT_XML.sub(" ", each.reason))
                elif not each.passed:
                    message = f"expected {expected_text(each)}, measured {measured_text(each)}"
                    ElementTree.SubElement(case, "failure", message=message)
            for key, path in (("tests", "*"), ("failures", "*/failure"), ("skipped", "*/skipped")):
                suite.set(key, str(len(suite.findall(path))))
        ElementTree.indent(root)
        return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _shot_json(shot: Shot) -> dict[str, Any]:
    limits = shot.limits
    values = {"expected": limits.expected, "low": limits.low, "high": limits.high}
    rounded = {
        key: float(f"{value:.7g}") if not isinstance(value, bool | None) else value
        for key, value in (values | {"measured": shot.measured}).items()
    }
    head = {key: getattr(shot, key) for key in ("bay", "element", "group", "name", "passed")}
    return {**head, "kind": limits.kind, "unit": limits.unit, **rounded}
