"""The messages with which `vine` plans a tree. A *member* is a node of the plan, which caches nothing yet.

Weights are those of links. A *price* is the access cost that a unit of weight has to save.
"""

from math import inf

from ..wire import Address, Message

LIVE = -1
"""In place of a round: the plan whose members are the present caches."""


class Lay(Message, frozen=True):
    """From a member to all, on each change: its place in this round's order, and its parent.

    The order is by the leavers on the way from the server, then by `length`, then by `hops`. A leaver is
    `needed` while a member that stays hangs on it.

    A round's first `Lay` also has the moves made that pay at `price`. With `keep`, the plan before them is to
    be remembered. With `restore`, the plan of that round takes the place of this one.
    """

    round: int
    leavers: int
    length: float
    hops: int
    parent: Address
    leaving: bool
    needed: bool = True
    price: float = inf
    keep: bool = False
    restore: int = 0


class Branch(Message, frozen=True):
    """From a member to all: the weight of its link, and of its lightest link to another earlier member.
    With `afresh`, all levels are to be learned again. One that has just left, and had children, gives an
    infinite `link`."""

    round: int
    afresh: bool
    link: float
    detour: float


class Level(Message, frozen=True):
    """To all, on each change: the sender's way to the nearest member, `source`, and how far that is from the
    next one. `epoch` is the round in which all levels were last learned afresh."""

    epoch: int
    distance: float
    hops: int
    via: Address
    source: Address
    spacing: float


class Load(Message, frozen=True):
    """To all, on each change: the reads that pass the sender, and a sample of the readers that a copy there
    would bring nearer. `protocol.vine.packing` gives the layout."""

    flow: bytes


class Totals(Message, frozen=True):
    """Summed over nodes: the change in reads and in access cost, and the plan's weight and size. `shaken`
    says that a link or a demand has changed."""

    reads: float = 0.0
    server_reads: float = 0.0
    access: float = 0.0
    weight: float = 0.0
    members: int = 0
    depth: int = 0
    shaken: bool = False


class Worth(Message, frozen=True):
    """From a member to all: the round's terms, what its leaving would cost and save, and the same for the
    weakest place between it and the server, which is at `weakest`. `needy` children have no detour."""

    figures: bytes
    needy: int
    weakest: Address
    leaves: bool


class Bid(Message, frozen=True):
    """To the member `owner`: a node offers to join, which would change the access cost and the weight by this
    much. If `leaves`, the owner is to leave in exchange."""

    owner: Address
    leaves: bool
    value: float
    access: float
    weight: float


class Intent(Message, frozen=True):
    """To the members in range: the value of the sender's best move, if that is one in which it leaves."""

    value: float


class Moves(Message, frozen=True):
    """The weight that all moves to a lighter tree would shed, and by price, the weight that is wanted. A
    member whose move has changed takes the old one back with a negative weight."""

    shed: float
    wanted: bytes


class Accept(Message, frozen=True):
    """Back to the node whose bid to `owner` has won."""

    owner: Address


class Extend(Message, frozen=True):
    """Outwards along the path that a winning bid was for: join the plan."""


class Trail(Message, frozen=True):
    """From every node to all: the key paths between the server and its nearest member, and whether that is a
    `fork`. The figures are the price, the mean link, and a member's reads or what another node's way to the
    plan would gain by joining."""

    figures: bytes
    paths: bytes
    fork: bool


class Bypass(Message, frozen=True):
    """To the first member of a stretch of a key path: a way between two branches could take its place."""

    path: int
    top: int
    bottom: int
    value: float


class Splice(Message, frozen=True):
    """Down the plan: accept the offers of a bypass that are worth more than this."""

    value: float


class Bridge(Message, frozen=True):
    """Along the bypass of this key path, and with None along its far half: join the plan."""

    path: int | None


PLANNING: tuple[type[Message], ...] = (
    *(Lay, Branch, Level, Load, Totals, Worth, Bid, Intent, Moves, Accept, Extend),
    *(Trail, Bypass, Splice, Bridge),
)
