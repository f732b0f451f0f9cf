"""What some detectors can do besides. Each is a further base class, which callers ask for."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Self, TypeAlias

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base.findings import Band, Finding, Region

if TYPE_CHECKING:
    from ssmon.detectors.base.detector import Detector

# Scores changed copies of good cycles. The second argument says, for each copy, of which one.
CopyScorer: TypeAlias = Callable[[Sequence[Cycle], IntArray], FloatArray]


class _OfADetector:
    if TYPE_CHECKING:

        def _conformed(self, cycle: Cycle) -> Cycle: ...
        def _explain(self, cycle: Cycle) -> Finding: ...
        def _checked(self, finding: Finding, cycle: Cycle) -> Finding: ...


class Bands(_OfADetector):
    def band(self, cycle: Cycle, limit: float) -> Band | None:
        """The band that `cycle` leaves if it scores above `limit`."""
        return self._band(self._conformed(cycle), limit)

    def _band(self, cycle: Cycle, limit: float) -> Band | None:
        return None


class Embeddings(_OfADetector):
    # How the report flattens them to two dimensions.
    projection: ClassVar[Literal["PCA", "t-SNE"]] = "PCA"

    def embedding(self, cycle: Cycle) -> FloatArray | None:
        """The cycle as a point of the space that this detector has learned."""
        return self._embedding(self._conformed(cycle))

    def _embedding(self, cycle: Cycle) -> FloatArray | None:
        return None


class Streaming(_OfADetector):
    """For a detector that minds the order of cycles, or can judge one that is still running."""

    # One that is online judges a cycle by those before it, and writes `_follow`.
    online: bool = False

    def follow(self, cycles: Sequence[Cycle]) -> tuple[list[Finding], Self]:
        """Findings on the next cycles in time order, and a copy that, if online, has seen them."""
        findings, later = self._follow([self._conformed(cycle) for cycle in cycles])
        return list(map(self._checked, findings, cycles)), later

    def updated(self, cycle: Cycle) -> Self:
        """A copy that has taken in one more good cycle, if this detector has a running memory."""
        return self._updated(self._conformed(cycle))

    def early(self, beginning: Cycle, limit: float) -> Region | None:
        """Where a cycle that is still running has already passed `limit`, if this can be told."""
        return None

    def _follow(self, cycles: Sequence[Cycle]) -> tuple[list[Finding], Self]:
        return list(map(self._explain, cycles)), self

    def _updated(self, cycle: Cycle) -> Self:
        return self


class OwnLimits:
    """What is known of a score's distribution beforehand, for the limits that use that."""

    def t2_dimensions(self) -> int | None:
        """The number of variables, if the score is a plain Hotelling's T²."""
        return None

    def usual_tail(self) -> tuple[float, float] | None:
        """(a, b), if about the share (a / s)^b of good cycles score above s on any process."""
        return None

    def has_pareto_tail(self) -> bool:
        """Whether its score is a positive ratio, whose upper tail falls off as a power."""
        return False

    def paper_limit(self) -> float | None:
        """The score at which the method's own paper alarms, if it has a fixed one."""
        return None


class Screened(NamedTuple):
    """The outcome of `Screens.screened`.

    `scores` are of the cycles that were not dropped, each as if the `detector` had not learned from
    it. `outlier_scores` are of all. `apart` are the positions of those that lie far from the others
    and were kept, since enough of them are alike.
    """

    detector: "Detector"
    scores: FloatArray
    outlier_scores: FloatArray
    apart: IntArray

    @property
    def oddness(self) -> FloatArray:
        """The `outlier_scores`, under the name that `fingerprint` has for them."""
        return self.outlier_scores


class Screens:
    """For a detector that can tell which of its own training cycles look bad."""

    @abstractmethod
    def screened(
        self, cycles: CycleSet, threshold: float, drop: bool, keep_kinds: bool = True
    ) -> Screened:
        """Fit on the `cycles`; with `drop`, on those whose outlier score is at most `threshold`.
        With `keep_kinds`, outliers that are alike and many enough count as good."""


class Probed:
    """For a detector that is quick enough to have thousands of planted faults tried on it."""

    @abstractmethod
    def copy_scorer(self, good: Sequence[Cycle]) -> CopyScorer:
        """Scores copies of the `good` cycles, each as if its original had not been learned.
        A copy that alarms under any limit scores infinity."""


class Vouching:
    """For a detector that can take in a good cycle without a new fit or a new limit."""

    @abstractmethod
    def description(self, cycle: Cycle) -> Arrays:
        """All that `vouched_by` needs of a cycle."""

    @abstractmethod
    def vouched_by(self, descriptions: Sequence[Arrays]) -> "Detector":
        """A copy in which these cycles, and those very like them, are good too."""


class Bulk:
    """For a detector that is quicker on many cycles at once, and quicker without regions."""

    @abstractmethod
    def findings(self, cycles: Sequence[Cycle]) -> list[Finding]:
        """What `explain` gives for each cycle, but without its view and regions."""


# These have a default for each method, so that any detector may have them as bases.
CAPABILITIES = (Bands, Embeddings, Streaming, OwnLimits)


def is_online(detector: object) -> bool:
    return isinstance(detector, Streaming) and detector.online


def band_of(detector: object, cycle: Cycle, limit: float) -> Band | None:
    return detector.band(cycle, limit) if isinstance(detector, Bands) else None


def own_limits(detector: object) -> OwnLimits:
    return detector if isinstance(detector, OwnLimits) else OwnLimits()
