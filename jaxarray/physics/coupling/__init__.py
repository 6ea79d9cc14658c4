"""Mutual coupling: wire models, a user's own matrix, port figures and closed-form beamformers."""

from jaxarray.physics.coupling.beamforming import (
    lcmv_weights,
    max_gain_weights,
    mvdr_weights,
    sinr,
)
from jaxarray.physics.coupling.checks import check_wires, clearance
from jaxarray.physics.coupling.dipoles import CoupledDipoles, emf, mom
from jaxarray.physics.coupling.network import (
    Connected,
    Network,
    check_network,
    connect,
    make_network,
)
from jaxarray.physics.coupling.ports import (
    accepted,
    active_impedance,
    active_reflection,
    available,
    directivity,
    gain,
    realized_gain,
    vswr,
)
from jaxarray.physics.coupling.wires import Wires, default_basis_count, make_wires, with_structure

__all__ = [
    "Connected",
    "CoupledDipoles",
    "Network",
    "Wires",
    "accepted",
    "active_impedance",
    "active_reflection",
    "available",
    "check_network",
    "check_wires",
    "clearance",
    "connect",
    "default_basis_count",
    "directivity",
    "emf",
    "gain",
    "lcmv_weights",
    "make_network",
    "make_wires",
    "max_gain_weights",
    "mom",
    "mvdr_weights",
    "realized_gain",
    "sinr",
    "vswr",
    "with_structure",
]
