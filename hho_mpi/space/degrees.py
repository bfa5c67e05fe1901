"""The polynomial degrees of a space, which also tell the two methods apart."""

from dataclasses import dataclass

PAPER, ENRICHED = "paper", "enriched"


@dataclass(frozen=True)
class Degrees:
    face: int  # k
    cell: int  # l, of the velocity and the pressure: k in the paper, and more when enriched

    @property
    def higher(self) -> int:
        """Of the velocity reconstruction."""
        return max(self.cell, self.face + 1)

    @property
    def method(self) -> str:
        return PAPER if self.cell == self.face else ENRICHED

    @property
    def cell_rule(self) -> int:
        """Integrates the mass matrix, and the convection of a flow of degree k, exactly."""
        return max(2 * self.face + self.cell - 1, 2 * self.higher)

    @property
    def face_rule(self) -> int:
        """Likewise on a face, where two traces also meet."""
        return max(2 * self.face + self.cell, 2 * self.higher - 1, 2 * self.cell)
