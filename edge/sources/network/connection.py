"""What the protocols have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from fractions import Fraction

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.options.address import Address

SILENCE_SECONDS = 10
"""How long a server may take to accept a connection, to answer, or to send more."""

SILENT = "is silent: it has sent no picture for a while"
CLOSED = "closed the connection"
REDIRECTED = "redirects to another address, which is not followed; give that address as the source"


class NetworkFault(EdgeError):
    """Why no frames come. The text follows the camera's name, and quotes neither its URL nor the server."""


class LoginFault(NetworkFault):
    def __init__(self, address: Address) -> None:
        wanted = f"needs a user name and password: write {address.scheme}://USER:PASSWORD@HOST/PATH"
        super().__init__(wanted if address.user is None else "refuses this user name and password")


class Connection(ABC):
    """One attempt to get a camera's frames."""

    rate: Fraction | None = None
    """Known with the first frame, if at all."""
    tags = Tags()
    timed = False
    """Whether frames bring timestamps."""
    silence = SILENT
    """The fault, should no picture come."""

    @abstractmethod
    def frames(self) -> Generator[Frame | None, None, None]:
        """None stands for a damaged frame. JPEGs are still coded. Ends only with NetworkFault."""

    @abstractmethod
    def abort(self) -> None:
        """Make `frames` fail. Safe from any thread, and does not wait."""
