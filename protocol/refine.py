"""The messages of `refine`. *Landmarks* are the sampled readers and writers, always listed in one order."""

from .parameters import Settings
from .sampling import SampleSize
from .wire import Address, Addressed, Message, Signed


class RefineSettings(Settings, frozen=True, kw_only=True):
    """The `[method]` keys of `refine`."""

    sample_size: SampleSize = 128
    """The most readers and writers that every node learns its distance to."""


class Draw(Message, frozen=True):
    """Flooded: asks for the sample."""


class Drawn(Message, frozen=True):
    """The nodes of smallest priority, as (priority, node, reads, writes), and a count of links' ends."""

    members: tuple[tuple[float, Address, float, float], ...]
    link_ends: int


class Landmarks(Message, frozen=True):
    """Flooded: the sample, which is the nodes with priorities below `threshold`. Distances follow its
    order."""

    nodes: tuple[int, ...]
    threshold: float


class Ranges(Message, frozen=True):
    """To all: the sender's distances to landmarks and caches, as far as they are new."""

    distances: dict[Address, float]


class Describe(Addressed, frozen=True):
    """Asks a cache for its `Site`."""


class Site(Signed, frozen=True):
    """What the coordinator needs in order to price a copy at this node."""

    fixed: float
    """Storage, corrected by the node's own demand, which it knows better than the sample does."""
    to_landmarks: tuple[float, ...]
    to_caches: dict[Address, float]


class Layout(Message, frozen=True):
    """Flooded: the placement as the landmarks see it."""

    landmarks: tuple[tuple[float, Address, float, float], ...]
    """For each: the demand it stands for, its nearest cache, the distance there, and that to the next."""
    caches: dict[Address, float]
    """The fixed cost of each."""
    tree: tuple[tuple[Address, Address, float], ...]
    """The edges that writes take between caches, with their lengths."""
    writes: float


class Nominee(Signed, frozen=True):
    """A node hopes to save `gain` as a further cache beside its nearest, or if `replaces`, in place of it."""

    gain: float
    nearest: Address
    replaces: bool
    site: Site


REFINE: tuple[type[Message], ...] = (Draw, Drawn, Landmarks, Ranges, Describe, Site, Layout, Nominee)
