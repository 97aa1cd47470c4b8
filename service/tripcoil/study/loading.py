"""Validates a study file, so that its errors are reported together, each at its line."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from tripcoil.model import Place, SettingError, UnknownKeyError, explain, unknown
from tripcoil.settings.document import Document, SettingsError, read_document
from tripcoil.study.circuits import Circuits
from tripcoil.study.description import Study
from tripcoil.study.network import Network, PhaseShiftError

_SHUNTS = ("sources", "generators", "earthing_transformers")
_DEVICES = ("relays", "fuses")


def load_study(path: Path | str) -> Study:
    """Read and validate a study file. Raises InputError, which lists what is wrong."""
    return validate(read_document(Path(path)))


def validate(document: Document) -> Study:
    try:
        study = Study.model_validate(document.values)
    except ValidationError as error:
        raise SettingsError(document, _without_echoes(list(explain(error, Study)))) from None
    problems = [*_check_names(study), *_check_plant(study), *_check_devices(study)]
    if problems := problems or list(_check_connections(study)):
        raise SettingsError(document, problems)
    return study


def _without_echoes(problems: list[SettingError]) -> list[SettingError]:
    """A misspelt key is not also reported as missing."""
    misspelt = [each for each in problems if isinstance(each, UnknownKeyError)]
    return [
        each
        for each in problems
        if not any(
            each.place[:-1] == other.place[:-1] and f"mean '{each.place[-1]}'" in other.message
            for other in misspelt
            if each.message == "is required"
        )
    ]


def _check_names(study: Study) -> Iterator[SettingError]:
    for sections in ((*_SHUNTS, "branches"), _DEVICES):
        taken: dict[str, str] = {}
        for section in sections:
            for name in getattr(study, section):
                if taken.setdefault(name, section) != section:
                    yield SettingError(f"the name is taken in {taken[name]}", section, name)
    switchable = [*study.branches, *study.shunts, *study.devices]
    for state, names in study.switching.items():
        for name in names:
            if name not in switchable:
                message = unknown("branch, source or relay", name, switchable)
                yield SettingError(message, "states", state, "open")


def _check_plant(study: Study) -> Iterator[SettingError]:
    if not study.sources and not study.generators:
        yield SettingError("give at least one source or generator", "sources")
    if study.min_voltage_factor > study.voltage_factor:
        yield SettingError("is more than voltage_factor", "min_voltage_factor")
    for section in _SHUNTS:
        for name, each in getattr(study, section).items():
            yield from _check_bus(study, each.bus, (section, name, "bus"))
    for name, branch in study.branches.items():
        place = ("branches", name)
        yield from _check_bus(study, branch.start, (*place, "from"))
        yield from _check_bus(study, branch.end, (*place, "to"))
        if not {branch.start, branch.end} <= study.buses.keys():
            continue
        start_kv, end_kv = study.buses[branch.start].kv, study.buses[branch.end].kv
        if start_kv != end_kv and branch.vector_group is None:
            message = f"joins {start_kv:g} kV to {end_kv:g} kV: a transformer needs a vector_group"
            yield SettingError(message, *place)
        keys = ("from_neutral_ohm", "to_neutral_ohm")
        for key, winding in zip(keys, branch.windings(study.buses), strict=False):
            if any(getattr(branch, key)) and not str(winding).endswith("n"):
                yield SettingError("the vector group has no N on this side", *place, key)


def _check_bus(study: Study, bus: str, place: Place) -> Iterator[SettingError]:
    if bus not in study.buses:
        yield SettingError(unknown("bus", bus, study.buses), *place)


def _check_devices(study: Study) -> Iterator[SettingError]:
    ends = {name: [each.bus] for name, each in study.shunts.items()}
    ends |= {name: [each.start, each.end] for name, each in study.branches.items()}
    taken: dict[tuple[str, str], str] = {}
    for section in _DEVICES:
        for name, device in getattr(study, section).items():
            place, branch = (section, name), device.branch
            yield from _check_bus(study, device.at, (*place, "at"))
            for other in device.not_graded_with:
                if other not in study.devices:
                    message = unknown("relay or fuse", other, study.devices)
                    yield SettingError(message, *place, "not_graded_with")
            if branch is None:
                continue
            if branch not in ends:
                yield SettingError(unknown("branch", branch, ends), *place, "branch")
            elif device.at in study.buses and device.at not in ends[branch]:
                message = f"{branch} ends at {' and '.join(ends[branch])}, not at {device.at}"
                yield SettingError(message, *place, "at")
            elif (first := taken.setdefault((branch, device.at), name)) != name:
                yield SettingError(f"{first} is at this end of {branch} already", *place, "at")


def _check_connections(study: Study) -> Iterator[SettingError]:
    circuits = Circuits(study)
    reached: set[str] = set()
    for state in study.switching:
        try:
            network = Network.in_state(circuits, state)
        except PhaseShiftError as error:
            message = f"in state {state} it closes a loop whose vector groups do not match"
            yield SettingError(message, "branches", error.branch, "vector_group")
            return
        reached.update(bus for n, bus in enumerate(study.buses) if n in network.clocks)
    for bus in study.buses:
        if bus not in reached:
            yield SettingError("is not connected to any source or generator", "buses", bus)
