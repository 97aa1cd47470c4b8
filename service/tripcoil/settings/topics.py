"""A station's MQTT topics."""

from dataclasses import dataclass

from tripcoil.settings.station import Settings


@dataclass(frozen=True)
class Topics:
    settings: Settings
    host: str | None = None

    @property
    def root(self) -> str:
        return f"tripcoil/{self.settings.station}"

    @property
    def status(self) -> str:
        return f"{self.root}/status/{self.host}" if self.host else f"{self.root}/status"

    def samples(self, stream: str) -> str:
        return f"{self.root}/samples/{stream}"

    def commands(self, bay: str) -> str:
        return f"{self.root}/commands/{bay}"

    def of_bay(self, kind: str, bay: str, *rest: str, test: bool = False) -> str:
        """Where two relays protect one bay, each ends its topics with its host's name."""
        shared = bay in self.settings.bays and len(self.settings.bays[bay].hosts) > 1
        ending = [self.host] if shared and self.host else []
        return "/".join([self.root, *["test"] * test, kind, bay, *rest, *ending])

    def contact(self, bay: str, name: str, *, test: bool = False) -> str:
        if name in ("trip", "close"):
            return self.of_bay(name, bay, test=test)
        return self.of_bay("outputs", bay, name, test=test)
