"""Molecules built from their bond lengths, in ångström, as PySCF takes them."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Atoms = list[tuple[str, Array]]
TETRAHEDRAL = np.arccos(-1 / 3)


def unit(vector: Array) -> Array:
    return vector / float(np.linalg.norm(vector))


def methylene(carbon: Array, before: Array, after: Array) -> Atoms:
    """A carbon between two neighbours, with its two hydrogens."""
    out, side = unit(2 * carbon - before - after), unit(np.cross(before - carbon, after - carbon).astype(float))
    arms = [np.cos(TETRAHEDRAL / 2) * out + sign * np.sin(TETRAHEDRAL / 2) * side for sign in (1, -1)]
    return [("C", carbon)] + [("H", carbon + 1.09 * arm) for arm in arms]


def alkane(carbons: int) -> Atoms:
    step, rise = 1.54 * np.sin(TETRAHEDRAL / 2), 1.54 * np.cos(TETRAHEDRAL / 2)
    chain = [np.array([step * i, rise * (i % 2), 0]) for i in range(carbons + 2)]
    ends = [("H", end + 1.09 * unit(beyond - end)) for end, beyond in (chain[1::-1], chain[-2:])]
    return [atom for i in range(1, carbons + 1) for atom in methylene(chain[i], chain[i - 1], chain[i + 1])] + ends


def cyclohexane() -> Atoms:
    ring = [np.array([1.45 * np.cos(np.pi * i / 3), 1.45 * np.sin(np.pi * i / 3), 0.26 * (-1) ** i]) for i in range(6)]
    return [atom for i in range(6) for atom in methylene(ring[i], ring[i - 1], ring[(i + 1) % 6])]


def aromatic(rings: list[tuple[int, int]]) -> Atoms:
    """Fused hexagons, at these places of a triangular lattice."""
    carbons: list[Array] = []
    for a, b in rings:
        centre = np.array([np.sqrt(3) * (a + b / 2), 1.5 * b, 0])
        for i in range(6):
            corner = 1.4 * (centre + np.array([np.sin(np.pi * i / 3), np.cos(np.pi * i / 3), 0]))
            if all(np.linalg.norm(corner - other) > 0.1 for other in carbons):
                carbons.append(corner)
    atoms = [("C", carbon) for carbon in carbons]
    for carbon in carbons:
        bonds = [other - carbon for other in carbons if 0.1 < np.linalg.norm(other - carbon) < 1.5]
        if len(bonds) == 2:
            atoms.append(("H", carbon - 1.09 * unit(bonds[0] + bonds[1])))
    return atoms


def water_ring(count: int) -> Atoms:
    """Each molecule gives a hydrogen bond to the next."""
    radius = 1.4 / np.sin(np.pi / count)
    oxygens = [radius * np.array([np.cos(a), np.sin(a), 0]) for a in 2 * np.pi * np.arange(count) / count]
    atoms: Atoms = []
    for i, oxygen in enumerate(oxygens):
        bond = unit(oxygens[(i + 1) % count] - oxygen)
        free = np.cos(1.82) * bond + np.sin(1.82) * np.array([0, 0, (-1) ** i])
        atoms += [("O", oxygen), ("H", oxygen + 0.96 * bond), ("H", oxygen + 0.96 * free)]
    return atoms


# The atoms, the basis, and the most SCF cycles. Any orthonormal orbitals pose the same problem to both sides.
MOLECULES: dict[str, tuple[Atoms, str, int]] = {
    "decane": (alkane(10), "sto-3g", 50),
    "benzene": (aromatic([(0, 0)]), "cc-pvtz", 50),
    "cyclohexane": (cyclohexane(), "6-31g*", 50),
    "water_hexamer": (water_ring(6), "aug-cc-pvdz", 50),
    "anthracene": (aromatic([(0, 0), (1, 0), (2, 0)]), "cc-pvdz", 50),
    "coronene": (aromatic([(0, 0), (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)]), "sto-3g", 50),
    "c40h82": (alkane(40), "sto-3g", 0),
    "c125h252": (alkane(125), "sto-3g", 0),
}
