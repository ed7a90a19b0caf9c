"""Our optimum against that of a global search, on small problems of every kind."""

import tmdctl as tmd

from global_search import Problem, best_of

ALLOWED_UNDER_RECORDS = 0.005
ALLOWED = 0.001
GROUND = tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=1.0)


def on_a_frame():
    frame = tmd.shear_building(mass=[2e5] * 4, stiffness=[1.2e8, 1.1e8, 9e7, 6e7], damping=0.02)
    sway, stroke = tmd.Rms("disp_x_top", GROUND), tmd.Rms("stroke_*", GROUND)
    detuned = tmd.Rms("disp_x_top", GROUND, detuning=0.1)
    yield Problem("Rms, detuned", frame, detuned, 2e4)
    yield Problem("Rms, with a stroke limit", frame, sway, 2e4, limits=(stroke <= 0.05,))
    yield Problem("Least mass, with a stroke limit", frame, tmd.TotalMass(), 2e5, (sway <= 0.03, stroke <= 0.07))
    yield Problem("HInf", frame, tmd.HInf("acc_x_top"), 2e4)
    yield Problem("Rms of the largest acceleration, two dampers", frame, tmd.Rms("acc_x_*", GROUND), 4e4, count=2)
    yield Problem("HInf, two dampers", frame, tmd.HInf("disp_x_top"), 2e4, count=2)
    stiff_soil = tmd.KanaiTajimi(frequency=4, damping=0.3, rms=1.0)
    yield Problem("Rms of a low floor, any floor", frame, tmd.Rms("acc_x_1", stiff_soil), 2e4, anywhere="floors")


def under_records():
    frame = tmd.shear_building(mass=[2e5] * 3, stiffness=[8e7, 7e7, 5e7], damping=0.02)
    records = [GROUND.sample(duration=12, dt=0.02, seed=seed) for seed in range(4)]
    mean, largest = (tmd.Peak("drift_x_*", records, over=over) for over in ("mean", "max"))
    yield Problem("Mean peak drift, 4 records", frame, mean, 2e4, under_records=True)
    yield Problem("Largest peak drift, 4 records", frame, largest, 2e4, under_records=True)
    quake = tmd.read_record("el-centro-1940")
    limits = (tmd.Peak("stroke_*", quake) <= 0.15,)
    yield Problem(
        "El Centro, with a stroke limit", frame, tmd.Peak("acc_x_top", quake), 2e4, limits, under_records=True
    )


def along_lines():
    """A higher mode governs, and its antinodes differ in what they do for the other modes."""
    mast = tmd.beam(height=60, mass=800, rigidity=2e10, damping=0.005, modes=3, direction="x", points={"deck": 30.0})
    yield Problem("Beam, Rms at half height, anywhere", mast, tmd.Rms("acc_x_deck", GROUND), 600, anywhere="line")
    yield Problem("Beam, HInf of the base shear, anywhere", mast, tmd.HInf("base_shear_x"), 600, anywhere="line")

    modes = [tmd.Mode(frequency=0.8 * k**2, damping=0.005, x=tmd.Sine(k)) for k in (1, 2, 3)]
    span = tmd.line_structure(height=50, mass=2000, modes=modes, points={"walker": 9.0, "seat": 38.0})
    footfall = tmd.KanaiTajimi(frequency=3.2, damping=0.3, rms=1e3, input="force_x_walker")
    yield Problem("Span, Rms, anywhere", span, tmd.Rms("acc_x_seat", footfall), 1000, anywhere="line")
    yield Problem("Span, HInf, anywhere", span, tmd.HInf("acc_x_seat", "force_x_walker"), 1000, anywhere="line")


def described(dampers):
    places = [f"{damper.at:.3g} m" if isinstance(damper.at, float) else damper.at for damper in dampers]
    return "; ".join(f"{damper.frequency:.3g} Hz at {place}" for damper, place in zip(dampers, places, strict=True))


def row(problem):
    design = problem.optimize()
    value, dampers = best_of(problem)
    gap = design.value / value - 1
    allowed = ALLOWED_UNDER_RECORDS if problem.under_records else ALLOWED
    target = f"{100 * allowed:g} %"
    if not dampers:
        raise SystemExit(f"{problem.name}: the global search found no design that passes.")
    if gap > allowed or not design.feasible:
        target += ", missed"
    figures = f"{design.value:.6g}", f"{value:.6g}", f"{100 * gap:+.3f} %", target
    return f"| {' | '.join([problem.name, *figures, described(design.dampers), described(dampers)])} |"


def report():
    print(
        "| Problem | Ours | Global | Gap | Target | Our dampers | The global search's |\n|---|--:|--:|--:|--:|---|---|"
    )
    for problem in (*on_a_frame(), *under_records(), *along_lines()):
        print(row(problem), flush=True)
