"""What every channel model is."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from mimo_gibbs.config.schema import Settings, optional
from mimo_gibbs.config.values import word
from mimo_gibbs.support.arrays import Array, Floats, Ints, Keys


class Channel(Settings):
    """The fields of a subclass are its keys in a config."""

    name: ClassVar[str]
    is_gaussian: ClassVar[bool] = True

    # By default the field is that of the constellation.
    field: Annotated[str | None, optional(word("field", ["real", "complex"]))] = None

    @abstractmethod
    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        """(B, rx, tx), from i.i.d. matrices if `is_gaussian`, and a uniform number for each."""

    @property
    def subcarrier_count(self) -> int:
        """How many a drop has, which is one draw of the whole channel. A flat channel has 0."""
        return 0

    def on_subcarriers(self, keys: Keys, subcarriers: Ints, rx: int, tx: int) -> Array:
        """(drops, subcarriers, rx, tx). Each key is that of one drop."""
        raise NotImplementedError

    def fitted(self, rx: int | None, tx: int | None) -> tuple["Channel", int | None, int | None]:
        """This channel made ready for a system, and that system's size. Raises `ValueError`."""
        return self, rx, tx

    @property
    def power(self) -> float:
        """The mean power of an entry."""
        return 1.0

    @property
    def is_even(self) -> bool:
        """Whether all columns have that power, but for Gaussian fading."""
        return True

    @property
    def is_like_the_papers(self) -> bool:
        """Whether the stated SNR is that of every stream."""
        return self.is_even and self.power == 1

    def description(self) -> str | None:
        """What was read, for the user to check."""
        return None

    def caveats(self) -> Iterator[str]:
        yield from ()

    def link_caveats(self, frame_vectors: int | None) -> Iterator[str]:
        """The warnings that depend on how many vectors form a frame, if there is a code."""
        yield from ()

    def title(self) -> str:
        """Its description, for a cell of a table."""
        return self.name if self.field is None else f"{self.field} {self.name}"

    def spec(self) -> dict[str, Any]:
        """This channel as a block of a config."""
        return {"name": self.name, **self.model_dump(mode="json", exclude_none=True)}

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""
        return self.spec()

    def basis(self) -> dict[str, Any]:
        """What the matrices rest on, besides those settings."""
        return {}

    def origin(self) -> dict[str, Any]:
        """The `file` that the matrices were read from, and how. It never affects the counts."""
        return {}
