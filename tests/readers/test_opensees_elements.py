"""Each OpenSees element that is accepted is held to a run in OpenSees. The others are refused by name."""

import numpy as np
import pytest
from opensees_models import (
    assert_refused,
    assert_shakes_as_in_opensees,
    cantilever,
    lean,
    load_statically,
    ops,
    oscillator,
    three_columns,
)

import tmdctl as tmd
from tmdctl.readers.opensees.kinds import ELEMENTS


@pytest.fixture(autouse=True)
def empty_model():
    ops.wipe()


CONSISTENT = ("elasticBeamColumn", "ElasticTimoshenkoBeam", "dispBeamColumn")
BEAMS = [
    (2, "elasticBeamColumn", 0.1, 3e10, 1e-3, 1),
    (3, "elasticBeamColumn", 0.1, 3e10, 1e10, 1e-3, 1e-3, 2e-3, 1),
    (2, "ModElasticBeam2d", 0.1, 3e10, 1e-3, 4.2, 4.2, 2.1, 1),
    (2, "ElasticTimoshenkoBeam", 3e10, 1e10, 0.1, 1e-3, 0.08, 1),
    (3, "ElasticTimoshenkoBeam", 3e10, 1e10, 0.1, 1e-3, 1e-3, 2e-3, 0.08, 0.08, 1),
    *((ndm, "forceBeamColumn", 1, section) for ndm in (2, 3) for section in (1, 2, 3, 4)),
    *((ndm, "dispBeamColumn", 1, 3) for ndm in (2, 3)),
    *((ndm, "elasticForceBeamColumn", 1, 1) for ndm in (2, 3)),
]


@pytest.mark.parametrize("beam", BEAMS, ids=str)
@pytest.mark.parametrize("flags", [(), ("-cMass",)], ids=["lumped", "consistent"])
def test_a_beam_shakes_as_in_opensees(beam, flags):
    ndm, kind, *arguments = beam
    cantilever(ndm)
    ops.element(kind, 1, 1, 2, *arguments, "-mass", 500.0, *flags)
    ops.rayleigh(0.5, 0.001, 0.0005, 0.0005)
    assert_shakes_as_in_opensees(2, by="force")


# UniformExcitation is no reference for the mass of elements: it takes that of some twice, and that of some not at all.
@pytest.mark.parametrize("beam", [row for row in BEAMS if row[1] != "ModElasticBeam2d"], ids=str)  # it takes no -mass
def test_the_ground_loads_a_beam_with_its_lumped_mass(beam):
    ndm, kind, *arguments = beam
    cantilever(ndm)
    ops.element(kind, 1, 1, 2, *arguments, "-mass", 500.0)
    ours = lean(2)
    load_statically(2, 1e3 + 500 * 4 / 2, *[0.0] * (3 * ndm - 4))
    assert ours == pytest.approx(ops.nodeDisp(2, 1))


@pytest.mark.parametrize("beam", [row for row in BEAMS if row[1] in CONSISTENT], ids=str)
def test_the_ground_loads_a_beam_with_its_consistent_mass(beam):
    ndm, kind, *arguments = beam
    cantilever(ndm)
    ops.element(kind, 1, 1, 2, *arguments, "-mass", 500.0, "-cMass")
    ours = lean(2)
    moment = 500 * 4**2 / 12
    moments = [moment] if ndm == 2 else [0.0, 0.0, -moment, 0.0]
    load_statically(2, 1e3 + 500 * 4 / 2, 0.0, *moments)
    assert ours == pytest.approx(ops.nodeDisp(2, 1))


LINKS = [
    (0.0, "zeroLength", "-mat", 2, "-dir", 1),
    (0.0, "zeroLength", "-mat", 1, "-dir", 1, "-doRayleigh", 1),
    (0.0, "zeroLength", "-mat", 3, "-dir", 1),
    (0.0, "zeroLength", "-mat", 4, "-dir", 1),
    (2.0, "twoNodeLink", "-mat", 2, "-dir", 1),
    (2.0, "twoNodeLink", "-mat", 4, "-dir", 1, "-doRayleigh", "-mass", 300.0),
    (2.0, "Truss", 1.0, 2, "-rho", 300.0),
    (2.0, "Truss", 1.0, 3, "-rho", 300.0, "-cMass", 1, "-doRayleigh", 1),
    (2.0, "corotTruss", 1.0, 1, "-rho", 300.0, "-doRayleigh", 1),
    (2.0, "TrussSection", 1, "-rho", 300.0),
]


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_a_spring_or_a_linear_dashpot_shakes_as_in_opensees(link):
    length, kind, *arguments = link
    oscillator(length)
    ops.uniaxialMaterial("Elastic", 2, 5e4, 3e3)
    ops.uniaxialMaterial("Viscous", 3, 3e3, 1.0)
    ops.uniaxialMaterial("Parallel", 4, 1, 3)
    ops.section("Elastic", 1, 1e5, 1.0, 1.0)
    ops.element(kind, 2, 1, 2, *arguments)
    ops.rayleigh(0.2, 0.01, 0.0, 0.0)
    assert_shakes_as_in_opensees(2)


def test_a_section_of_no_length_shakes_as_in_opensees():
    cantilever(2)
    ops.node(3, 0.0, 0.0)
    ops.fix(3, 1, 0, 0)
    ops.element("zeroLengthSection", 1, 1, 3, 3, "-orient", 0.0, 1.0, 0.0, -1.0, 0.0, 0.0)
    ops.element("elasticBeamColumn", 2, 3, 2, 0.1, 3e10, 1e-3, 1)
    ops.rayleigh(0.5, 0.0, 0.0, 0.0)
    assert_shakes_as_in_opensees(2)


WALL = [(0, 0, 0), (1, 0, 0), (1, 0, 3), (0, 0, 3)]
CONTINUA = [
    *((shell, 6, WALL, (1,)) for shell in ("ShellMITC4", "ShellDKGQ", "ASDShellQ4")),
    ("quad", 2, [(x, z) for x, _, z in WALL], (0.8, "PlaneStress", 1)),
]


@pytest.mark.parametrize(("kind", "ndf", "corners", "arguments"), CONTINUA, ids=[row[0] for row in CONTINUA])
def test_a_wall_shakes_as_in_opensees(kind, ndf, corners, arguments):
    ops.model("basic", "-ndm", len(corners[0]), "-ndf", ndf)
    for node, corner in enumerate(corners, 1):
        ops.node(node, *map(float, corner))
        if not corner[-1]:
            ops.fix(node, *[1] * ndf)
    ops.nDMaterial("ElasticIsotropic", 1, 3e8, 0.2, 2400.0)
    ops.section("ElasticMembranePlateSection", 1, 3e8, 0.2, 0.8, 2400.0)
    ops.element(kind, 1, *range(1, len(corners) + 1), *arguments)
    ops.rayleigh(0.5, 0.0, 0.0, 0.0)
    ours = lean(4)
    quarter = [2400 * 3 * 0.8 / 4, *[0.0] * (ndf - 1)]
    ops.timeSeries("Constant", 7)
    ops.pattern("Plain", 7, 7)
    ops.load(3, *quarter)
    load_statically(4, *quarter)
    assert ours == pytest.approx(ops.nodeDisp(4, 1))
    assert_shakes_as_in_opensees(4, by="force")


def test_every_accepted_element_is_tried_here():
    beams = {(ndm, kind) for ndm, kind, *_ in BEAMS}
    links = {kind for _, kind, *_ in LINKS} | {"zeroLengthSection"}
    assert len(beams) + len(links) + len(CONTINUA) == len(ELEMENTS)


@pytest.mark.parametrize("modes", [None, 2])
def test_consistent_mass_beside_a_support_adds_no_mode_and_takes_the_whole_load(modes):
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for node in range(4):
        ops.node(node, 0.0, 5.0 * node)
    ops.fix(0, 1, 1, 1)
    for node in range(3):
        ops.element("elasticBeamColumn", node, node, node + 1, 0.1, 3e10, 1e-2, 1, "-mass", 500.0, "-cMass")
    structure = tmd.from_opensees(points={"top": 3}, damping=0.02, modes=modes)
    squares = ops.eigen("-fullGenLapack", modes or 9)
    assert (2 * np.pi * structure.frequency[:modes]) ** 2 == pytest.approx(squares)
    assert tmd.System(structure).ss("ground_x", "disp_x_top").dcgain() == pytest.approx(-500 * 15**4 / (8 * 3e8))


@pytest.mark.parametrize("transformation", ["PDelta", "Corotational"])
def test_gravity_softens_a_frame_as_in_opensees(transformation):
    three_columns(transformation)
    unloaded = tmd.from_opensees(points={"top": 13}).frequency[0]
    load_statically(13, 0.0, -2e6, 0.0)
    assert tmd.from_opensees(points={"top": 13}).frequency[0] < 0.95 * unloaded
    assert_shakes_as_in_opensees(13)


def test_an_inerter_is_refused():
    oscillator(1.0)
    ops.element("InertiaTruss", 2, 1, 2, 1e3)
    assert_refused(r"element 2 \(InertiaTruss\).*inertance")


def test_an_element_off_the_list_is_refused():
    three_columns()
    ops.uniaxialMaterial("Elastic", 1, 1e9)
    ops.element("elastomericBearingPlasticity", 7, 11, 12, 1e6, 1e3, 0.1, 0.0, 2.0, "-P", 1, "-Mz", 1)
    assert_refused(r"element 7 \(ElastomericBearing.*Replace", 11)
