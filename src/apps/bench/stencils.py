"""Finite difference systems other than that of fpm-solve, with a spacing of 1 and a PML on all sides.

Each takes k h at the nodes, with x as the last axis, and is complex symmetric.
"""
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse  # type: ignore[import]

Array = Any
Matrix = Any


class Axis:
    """Nodes, and the edges between and beyond them, in stretched coordinates."""

    def __init__(self, nodes: int, pml: int, kh: float):
        def length(places: Array) -> Array:
            depth = np.clip(np.abs(places - (nodes - 1) / 2) - (nodes - 1) / 2 + pml, 0, None) / pml
            return 1 + 35j / (kh * pml) * depth**2

        self.node_lengths = sparse.diags(length(np.arange(nodes)))
        self.edge_lengths = sparse.diags(length(np.arange(nodes + 1) - 0.5))
        self.difference = sparse.eye(nodes + 1, nodes) - sparse.eye(nodes + 1, nodes, -1)
        self.mean = abs(self.difference) / 2
        self.stiffness = self.difference.T @ self.edge_lengths.power(-1) @ self.difference


def axes_of(kh: Array) -> list[Axis]:
    return [Axis(nodes, min(20 if kh.ndim == 2 else 8, max(nodes // 4, 1)), kh.max()) for nodes in kh.shape]


def product(*factors: Matrix) -> Matrix:
    return reduce(sparse.kron, factors).tocsr()


def scalar(kh: Array, stiffnesses: list[Matrix], masses: list[Matrix]) -> Matrix:
    k = sparse.diags(kh.ravel())
    laplacian = sum(product(*masses[:i], stiffness, *masses[i + 1:]) for i, stiffness in enumerate(stiffnesses))
    return laplacian - k @ product(*masses) @ k


def star(kh: Array) -> Matrix:
    """Five points, or seven in 3D."""
    axes = axes_of(kh)
    return scalar(kh, [axis.stiffness for axis in axes], [axis.node_lengths for axis in axes])


def box(kh: Array) -> Matrix:
    """Nine points, or 27 in 3D: Numerov's mass along each axis."""
    axes = axes_of(kh)
    masses = [axis.node_lengths - axis.difference.T @ axis.edge_lengths @ axis.difference / 12 for axis in axes]
    return scalar(kh, [axis.stiffness for axis in axes], masses)


def wide(kh: Array) -> Matrix:
    """The fourth-order star."""
    axes = axes_of(kh)
    stiffnesses = [axis.stiffness + axis.stiffness @ axis.node_lengths.power(-1) @ axis.stiffness / 12 for axis in axes]
    return scalar(kh, stiffnesses, [axis.node_lengths for axis in axes])


def masked(kh: Array) -> Matrix:
    """Five points, without the air above a landscape and without a round cavity."""
    z, x = np.indices(kh.shape) / len(kh)
    ground = np.flatnonzero((z > 0.11 + 0.07 * np.cos(8 * x)) & ((x - 1) ** 2 + (z - 0.5) ** 2 > 0.012))
    return star(kh)[ground][:, ground]


def interleaved(blocks: list[list[Matrix]]) -> Matrix:
    whole = sparse.bmat(blocks, format="csr")
    by_node = np.arange(whole.shape[0]).reshape(len(blocks), -1).ravel("F")
    return whole[by_node][:, by_node]


def elastic(kh: Array) -> Matrix:
    """Two displacements in a Poisson solid of constant density. k is that of the shear wave."""
    z, x = axes_of(kh)
    rigidity = kh.ravel() ** -2

    def energy(strain: Matrix, other: Matrix, average: Matrix, metric: Matrix) -> Matrix:
        return strain.T @ sparse.diags(average @ rigidity) @ metric @ other

    same_z, same_x = sparse.eye(len(kh)), sparse.eye(kh.shape[1])
    d_x, d_z = product(same_z, x.difference), product(z.difference, same_x)
    xx = energy(d_x, d_x, product(same_z, x.mean), product(z.node_lengths, x.edge_lengths.power(-1)))
    zz = energy(d_z, d_z, product(z.mean, same_x), product(z.edge_lengths.power(-1), x.node_lengths))
    cells = product(z.mean, x.mean)
    xz = energy(product(z.mean, x.difference), product(z.difference, x.mean), cells, sparse.eye(cells.shape[0]))
    inertia = product(z.node_lengths, x.node_lengths)
    return interleaved([[3 * xx + zz - inertia, xz + xz.T], [xz + xz.T, xx + 3 * zz - inertia]])


def yee(kh: Array) -> Matrix:
    """Maxwell's equations of first order, with E out of the plane."""
    z, x = axes_of(kh)
    vacuum = kh.min()
    d_z, d_x = product(z.difference.tocsr()[1:], x.node_lengths), product(z.node_lengths, x.difference.tocsr()[1:])
    electric = sparse.diags(kh.ravel() ** 2 / vacuum) @ product(z.node_lengths, x.node_lengths)
    h_x = vacuum * product(z.edge_lengths.tocsr()[1:, 1:], x.node_lengths)
    h_z = vacuum * product(z.node_lengths, x.edge_lengths.tocsr()[1:, 1:])
    return interleaved([[electric, d_z.T, d_x.T], [d_z, h_x, None], [d_x, None, h_z]])


def curl_curl(kh: Array) -> Matrix:
    """Maxwell's equations for E on the edges of a 3D Yee grid."""
    axes = axes_of(kh)
    nodes, edges = [axis.node_lengths for axis in axes], [axis.edge_lengths.tocsr()[1:, 1:] for axis in axes]

    def along(direction: int, factor: Matrix, others: list[Matrix]) -> Matrix:
        return product(*others[:direction], factor, *others[direction + 1:])

    same = [sparse.eye(count) for count in kh.shape]
    d_z, d_y, d_x = (along(i, axis.difference.tocsr()[1:], same) for i, axis in enumerate(axes))
    curl = interleaved([[None, -d_x, d_y], [d_x, None, -d_z], [-d_y, d_z, None]])

    def weights(own: list[Matrix], others: list[Matrix], material: Array) -> Matrix:
        """For each component, the area across it over the length along it."""
        parts = [material * along(i, own[i].power(-1), others).diagonal() for i in range(3)]
        return sparse.diags(np.column_stack(parts).ravel())

    return curl.T @ weights(nodes, edges, 1).power(-1) @ curl - weights(edges, nodes, kh.ravel() ** 2)
