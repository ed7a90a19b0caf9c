"""The materials and the damping of an OpenSees model are those of a run in OpenSees, or are refused."""

import pytest
from opensees_models import (
    analysis,
    assert_refused,
    assert_shakes_as_in_opensees,
    cantilever,
    load_statically,
    ops,
    oscillator,
    three_columns,
)

import tmdctl as tmd


@pytest.fixture(autouse=True)
def empty_model():
    ops.wipe()


# Materials

BACKBONE = (0.02, 0.1, 0.4, 1e3, 1.1, 0.2)
MATERIALS = [
    ("ElasticPP", 1e5, 0.01),
    ("ElasticBilin", 1e5, 1e4, 0.1),
    ("ElasticMultiLinear", "-strain", -1.0, -0.1, 0.1, 1.0, "-stress", -2e4, -1e4, 1e4, 2e4),
    ("Hardening", 1e5, 1e3, 0.0, 1e3),
    ("Steel01", 1e3, 1e5, 0.01),
    ("Steel02", 1e3, 1e5, 0.01),
    ("Steel4", 1e3, 1e5),
    ("Hysteretic", 1e3, 0.01, 2e3, 0.5, -1e3, -0.01, -2e3, -0.5, 1.0, 1.0, 0.0, 0.0),
    ("Bilin", 1e5, 0.01, 0.01, 1e3, -1e3, *[1e3] * 4, *[1.0] * 4, 0.02, 0.02, 0.1, 0.1, 0.2, 0.2, 0.4, 0.4, 1.0, 1.0),
    ("IMKBilin", 1e5, *BACKBONE, *BACKBONE, *[1.0] * 8),
    ("IMKPeakOriented", 1e5, *BACKBONE, *BACKBONE, *[1.0] * 10),
    ("Series", 1, 1),
    ("MinMax", 1, "-min", -1.0, "-max", 1.0),
    ("Fatigue", 1),
    ("InitStrainMaterial", 1, 1e-12),
]


def add_material(kind, *arguments, flags=()):
    ops.uniaxialMaterial(kind, 2, *arguments)
    ops.element("zeroLength", 2, 1, 2, "-mat", 2, "-dir", 1, *flags)


@pytest.mark.parametrize("material", MATERIALS, ids=lambda material: material[0])
def test_a_nonlinear_material_at_rest_shakes_as_in_opensees(material):
    oscillator()
    add_material(*material)
    assert_shakes_as_in_opensees(2)


@pytest.mark.parametrize(
    "material",
    [
        ("Concrete01", -1e4, -0.2, -5e3, -0.5),
        ("Concrete02", -1e4, -0.2, -5e3, -0.5, 0.1, 1e3, 1e4),
        ("Concrete04", -1e4, -0.2, -0.5, 1e5),
    ],
    ids=lambda material: material[0],
)
def test_concrete_at_rest_is_as_stiff_as_under_a_light_compression(material):
    oscillator()
    add_material(*material)
    flexibility = tmd.System(tmd.from_opensees(points={"top": 2})).ss("force_x_top", "disp_x_top").dcgain()
    load_statically(2, -1.0, 0.0)
    assert flexibility == pytest.approx(-ops.nodeDisp(2, 1), rel=1e-3)


@pytest.mark.parametrize(
    ("material", "cause"),
    [
        (("ViscousDamper", 1e9, 3e3, 1.0), "ViscousDamper.*linear dashpot"),
        (("Maxwell", 1e9, 3e3, 1.0, 1.0), "Maxwell.*linear dashpot"),
        (("BilinearOilDamper", 1e9, 3e3), "BilinearOilDamper.*linear dashpot"),
        (("Viscous", 3e3, 0.5), "alpha = 0.5"),
        (("Elastic", 1e5, 0.0, 2e5), "tension"),
        (("ENT", 1e5), "ENT.*Replace"),
        (("ElasticPPGap", 1e5, 1e3, 0.1), "Gap.*Replace"),
    ],
)
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_material_that_no_matrix_describes_is_refused(material, cause, wrapped):
    oscillator()
    ops.uniaxialMaterial(material[0], 3, *material[1:])
    tmd.from_opensees(points={"top": 2})  # it does no harm while no element has it
    ops.uniaxialMaterial("Parallel", 4, 1, 3)
    ops.element("zeroLength", 2, 1, 2, "-mat", 4 if wrapped else 3, "-dir", 1)
    assert_refused(cause)
    assert_refused("uniaxialMaterial 3 .*, in element 2", damping=0.02)


def test_a_material_is_found_inside_a_section():
    cantilever(2)
    ops.uniaxialMaterial("ViscousDamper", 5, 1e9, 3e3, 1.0)
    ops.section("Aggregator", 5, 5, "Vy", "-section", 1)
    ops.element("zeroLengthSection", 1, 1, 2, 5)
    assert_refused("ViscousDamper")


def test_a_dashpot_in_series_is_refused():
    oscillator()
    ops.uniaxialMaterial("Viscous", 3, 3e3, 1.0)
    add_material("Series", 1, 3)
    assert_refused("dashpot in series")


def test_a_material_that_hides_its_kind_is_refused():
    oscillator()
    add_material("MultiLinear", 0.1, 1e4, 1.0, 2e4)
    assert_refused("MultiLinear.*element 2")


# Damping


def test_a_dashpot_in_a_corotational_truss_is_refused():
    oscillator(2.0)
    ops.uniaxialMaterial("Elastic", 2, 5e4, 3e3)
    ops.element("corotTruss", 2, 1, 2, 1.0, 2)
    assert_refused(r"element 2 \(CorotTruss\).*zeroLength")


@pytest.mark.parametrize("material", [("Elastic", 0.0, 3e3), ("Viscous", 3e3, 1.0)])
def test_a_dashpot_that_do_rayleigh_hides_is_refused(material):
    oscillator()
    add_material(*material, flags=("-doRayleigh", 1))
    assert_refused("element 2 .*without -doRayleigh")


def test_a_hidden_dashpot_is_found_beside_stiff_damped_members_under_gravity():
    three_columns("PDelta")
    ops.element("elasticBeamColumn", 4, 11, 12, 100.0, 3e10, 1.0, 1)
    ops.rayleigh(0.3, 0.002, 0.0, 0.0)
    load_statically(12, 0.0, -2e6, 0.0)
    tmd.from_opensees(points={"top": 11})
    ops.uniaxialMaterial("Elastic", 1, 0.0, 3e3)
    ops.element("zeroLength", 5, 1, 11, "-mat", 1, "-dir", 1, "-doRayleigh", 1)
    assert_refused("element 5", 11)


@pytest.mark.parametrize("members", [("-ele", 3), ("-node", 13), ("-eleOnly", 3), ("-nodeOnly", 13)])
def test_the_damping_of_a_region_is_imported(members):
    three_columns()
    ops.region(1, *members, "-rayleigh", 1.0, 0.01, 0.0, 0.0)
    assert_shakes_as_in_opensees(13)


def test_modal_damping_is_imported():
    three_columns()
    ops.equalDOF(11, 12, 1)
    ops.rayleigh(0.0, 0.0, 0.0, 0.0)
    ops.constraints("Transformation")
    ops.eigen(2)
    ops.modalDamping(0.05, 0.03)
    assert tmd.from_opensees(points={"top": 13}).damping[:3] == pytest.approx([0.05, 0.03, 0], abs=1e-9)
    assert_shakes_as_in_opensees(13)


def test_modal_damping_that_is_only_a_force_is_refused():
    three_columns()
    ops.eigen(2)
    ops.modalDampingQ(0.05)
    assert_refused("modalDampingQ", 13)


def test_a_damping_object_is_refused():
    three_columns()
    ops.damping("Uniform", 1, 0.05, 1.0, 10.0)
    ops.element("elasticBeamColumn", 4, 11, 12, 0.1, 3e10, 1e-3, 1, "-damp", 1)
    assert_refused("element 4 .*-damp", 11)


def test_ratios_replace_all_the_damping_of_the_model():
    oscillator()
    add_material("Elastic", 0.0, 3e3)
    assert tmd.from_opensees(points={"top": 2}).damping == pytest.approx([0.16])
    assert tmd.from_opensees(points={"top": 2}, damping=0.02).damping == pytest.approx([0.02])


def test_a_model_in_motion_keeps_its_state():
    def state(imported):
        ops.wipe()
        oscillator()
        add_material("Steel01", 1e2, 1e5, 0.1)
        ops.uniaxialMaterial("Viscous", 3, 1e3, 1.0)
        ops.element("zeroLength", 3, 1, 2, "-mat", 3, "-dir", 1)
        ops.setNodeVel(2, 1, 1.0, "-commit")
        for _ in range(2):
            analysis("Transient", "Newmark", 0.5, 0.25)
            ops.analyze(10, 0.01)
            if imported:
                tmd.from_opensees(points={"top": 2})
        return ops.getTime(), ops.nodeDisp(2, 1), ops.nodeVel(2, 1), ops.nodeAccel(2, 1)

    assert state(imported=True) == pytest.approx(state(imported=False), rel=1e-12)
