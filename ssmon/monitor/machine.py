"""The settings of one machine. docs/machines.md explains them."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeAlias

from annotated_types import Ge, Le

from ssmon.errors import ConfigError
from ssmon.model.tolerances import Tolerance
from ssmon.settings import Count, Positive, Probability

FEWEST_TO_TEACH, MOST_TO_TEACH = 5, 5000
Cycles: TypeAlias = Annotated[int, Ge(FEWEST_TO_TEACH), Le(MOST_TO_TEACH)]


@dataclass(frozen=True, kw_only=True)
class Mqtt:
    """`ca`, `certificate` and `key` are files for TLS. Without `ca`, the system's are trusted."""

    url: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: str | None = None
    certificate: str | None = None
    key: str | None = None
    client_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class Written:
    """The nodes that get the verdict. The counter is written last."""

    result: str | None = None
    ok: str | None = None
    part: str | None = None
    counter: str | None = None
    heartbeat: str | None = None


@dataclass(frozen=True, kw_only=True)
class OpcUa:
    """`channels` are scalar nodes with a `trigger` or a `counter`, or arrays with `ready`.

    `part` is the node with the part's id, `group` that with its type, and `length` that with the
    number of samples in use, for arrays of a fixed size.
    """

    url: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    certificate: str | None = None
    key: str | None = None
    server_certificate: str | None = None
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "Basic256Sha256"
    )
    channels: dict[str, str] = field(default_factory=dict)
    trigger: str | None = None
    counter: str | None = None
    ready: str | None = None
    part: str | None = None
    group: str | None = None
    length: str | None = None
    sample_rate: Positive | None = None
    publish_ms: Positive = 20.0
    queue: Count = 5000
    write: Written | None = None

    def __post_init__(self) -> None:
        borders = [node for node in (self.trigger, self.counter, self.ready) if node]
        if len(borders) != bool(self.channels):
            raise ConfigError("opcua.channels go with exactly one of trigger, counter and ready.")
        files = (self.certificate, self.key, self.server_certificate)
        if any(files) and not all(files):
            raise ConfigError(
                "opcua needs all of certificate, key and server_certificate, or none."
            )
        if self.write and not (self.write.counter and (self.write.result or self.write.ok)):
            raise ConfigError(
                "opcua.write needs a counter, and result or ok. Without the counter, the PLC "
                "cannot tell a new verdict from an old one."
            )


@dataclass(frozen=True, kw_only=True)
class Modbus:
    """Machines that share a port differ in `unit`."""

    port: Annotated[int, Ge(1), Le(65535)] = 5020
    host: str = "127.0.0.1"
    unit: Annotated[int, Ge(1), Le(255)] = 1


@dataclass(frozen=True, kw_only=True)
class Machine:
    model: str | None = None
    teach: Cycles | None = None
    alpha: Probability | None = None
    frozen: bool = False
    data: dict[str, Any] = field(default_factory=dict)
    tolerances: tuple[Tolerance, ...] = ()
    rules: str | None = None
    wear: str | None = None

    watch: tuple[str, ...] = ()
    skip_existing: bool = False
    accept_gaps: bool = False
    mtconnect: str | None = field(default=None, repr=False)
    mqtt: Mqtt | None = None
    opcua: OpcUa | None = None

    webhook: str | None = field(default=None, repr=False)
    modbus: Modbus | None = None
    record: str | None = None
    late_s: Positive = 5.0

    def __post_init__(self) -> None:
        if not (self.model or self.teach):
            raise ConfigError("Give a model's folder, or learn from the first cycles: --teach 30.")

    def outboxes(self, event: str, is_alarm: bool) -> list[str]:
        """The outputs that are sure to get such a message, through any outage or restart."""
        wanted = {
            "webhook": self.webhook and is_alarm,
            "mqtt": self.mqtt and event != "early_alarm",
        }
        return [name for name, wants in wanted.items() if wants]
