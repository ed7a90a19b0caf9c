"""Agencies' formats in their variations, and the directions that they state."""

import io
import json

import numpy as np
import pytest
from scipy.io import savemat

import tmdctl as tmd

NORTH, EAST, UP = [12.5, -80.0, 35.0, 2.5], [-3.0, 14.0, -60.0, 9.0], [1.0, -2.0, 4.0, -1.0]  # cm/s2
TIME = [0.0, 0.02, 0.04, 0.06]


def rows(*columns, form="10.4f"):
    return "".join("".join(format(value, form) for value in row) + "\n" for row in zip(*columns, strict=True))


def line(values, form):
    return "".join(format(value, form) for value in values) + "\n"


ASA = f"""ARCHIVO ESTANDAR DE ACELERACION:
NUMERO DE CANALES                      : 3
ORIENTACION C1-C6 (rumbo;orientacion)  : /V/N00E/N90E
ORIENTACION C7-C12 (rumbo;orientacion) :
VEL. DE MUESTREO, C1-C6 (muestras/s)   : /50/50/50
INTERVALO DE MUESTREO, C1-C6 (s)       : /0.02/0.02/0.02
NUM. TOTAL DE MUESTRAS, C1-C6          : /4/4/4
UNIDADES DE LOS DATOS                  : Gal (cm/s/s)
DATOS DE ACELERACION:
---------+---------+---------+
   CANAL-1   CANAL-2   CANAL-3
         V      N00E      N90E
---------+---------+---------+
{rows(UP, NORTH, EAST)}"""
CWA = f"""#StationCode: TST
#SampleRate(Hz): 50
#AmplitudeUnit:  gal. DCoffset(corr)
#DataSequence: Time U(+); N(+); E(+)
#Data: 4F10.3
{rows(TIME, UP, NORTH, EAST, form="10.3f")}"""
AFAD = f"""STRONG GROUND MOTION RECORDS OF TURKIYE
NUMBER OF DATA          : 4
SAMPLING INTERVAL (sec) : 0.02
RAW PGA VALUES (gal)    : (N-S) 80.000000 (E-W) 60.000000 (U-D) 4.000000
       N-S          E-W          U-D
{rows(NORTH, EAST, UP, form="13.6f")}"""
IN_G = line(np.divide(NORTH, 980.665), "15.7E")
COUNTED = (
    f"A test record\nThe units are (g)\n*** Begin data ***\nNPTS=  8, DT= .02000 SEC\n{IN_G}{line([0] * 4, '15.7E')}"
)


def at2(direction="90"):
    return f"PEER\nTest, 1/1/2000, Station, {direction}\nACCELERATION IN UNITS OF G\nNPTS= 4, DT= .02 SEC\n{IN_G}"


def v2(units="in cm/sec2. (8f10.5)", direction="90 Deg"):
    head = f"Corrected accelerogram  TEST  Chan  1:  {direction}  from\n"
    return f"{head} 4 points of accel data equally spaced at .020 sec{units}\n{line(NORTH, '10.5f')}/&\n"


def cosmos(step=20, fortran="8F10.5", form="10.5f", direction="90 Deg"):
    reals = np.where(np.arange(1, 101) == 62, step, -999.0).reshape(-1, 5)
    return (
        f"Corrected acceleration    (Format v01.20 with 13 text lines)\nSta Chan   1: {direction} (Rcrdr Chan  1)\n"
        f" 100 Real-header values follow on  20 lines, Format= (5F15.6)\n{rows(*reals.T, form='15.6f')}"
        f" 4 acceleration pts, approx 0 secs, units=cm/sec2(04),Format=({fortran})\n{line(NORTH, form)}End-of-data\n"
    )


def smc(direction):
    integers = np.zeros(48, int)
    integers[16] = 4
    text = "2 CORRECTED ACCELEROGRAM\n" + "*\n" * 4 + f"station = A  component= {direction}\n" + "*\n" * 5
    header = rows(*integers.reshape(-1, 8).T, form="10d") + line([50] * 5, "15.7E") * 10
    return text + header + line(NORTH, "10.4f")


def knet(direction):
    return (
        "Origin Time  2000/01/01\nLat.  41.0\nStation Code  A\nSampling Freq(Hz) 50Hz\nDuration Time(s)  0\n"
        f"Dir.  {direction}\nScale Factor  1(gal)/2\nMemo.\n 90 -90 40 -40\n"
    )


def esm(stream):
    return (
        f"EVENT_NAME: A\nSTATION_CODE: B\nSAMPLING_INTERVAL_S: 0.02\nNDATA: 4\nSTREAM: {stream}\nUNITS: cm/s^2\n"
        f"DATA_TYPE: ACCELERATION\n{rows(NORTH)}"
    )


def titled(title):
    return f"time (s),{title}\n" + "".join(f"{t},{a}\n" for t, a in zip(TIME, NORTH, strict=True))


def matlab(**variables):
    savemat(content := io.BytesIO(), variables)
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def run(content, name="record.dat", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmd.read_record(tmp_path / name, **options)

    return run


READABLE = {
    "ASA": (ASA, {"channel": 2}),
    "ASA with accents": (ASA.replace("CION", "CIÓN").replace("NUM", "NÚM").encode("cp1252"), {"channel": 2}),
    "ASA with a rate alone": (ASA.replace("/0.02/0.02/0.02", ""), {"channel": 2}),
    "ASA with a short channel": (ASA.replace("/4/4/4", "/3/4/4").replace("   -1.0000", " " * 10), {"channel": 2}),
    "ASA with no-break spaces": (ASA.replace(" ", "\u00a0"), {"channel": 2}),
    "MATLAB with a variable z": (matlab(t=TIME, z=NORTH), {"unit": "gal"}),
    "CWA": (CWA, {"channel": 2}),
    "CWA with what it states repeated": (CWA, {"channel": 2, "unit": "gal", "dt": 0.02}),
    "AFAD": (AFAD, {"channel": 1}),
    "AFAD in Turkish letters": (AFAD.replace("TURKIYE", "TÜRKİYE").encode("cp1254"), {"channel": 1}),
    "AT2 with a trailer": (at2() + "*** End Data ***\nProcessed in 2008\n", {}),
    "text with a trailer": (COUNTED + "*** End Data ***\n", {}),
    "text with a trailer, by rows": (COUNTED + "Written by a program\n", {"layout": "rows"}),
    "CSV with a trailer": (titled("acc (gal)") + "END\n", {}),
    "V2 in units": (v2(".  IN UNITS CM/SEC/SEC"), {}),
    "V2 in units of": (v2("onds, in units of cm/sec**2 (8f10.5)"), {}),
    "V2 units =": (v2(". (units = gal)"), {}),
    "V2 without units": (v2(". (8f10.5)"), {"unit": "gal"}),
    "COSMOS without a step": (cosmos(step=-999), {"dt": 0.02}),
    "COSMOS 1P": (cosmos(fortran="1P5E16.7", form="16.7E"), {}),
    "COSMOS 1P,": (cosmos(fortran="1P,5E16.7", form="16.7E"), {}),
    "COSMOS ES": (cosmos(fortran="5(ES16.7)", form="16.7E"), {}),
    "MATLAB t_ms": (matlab(t_ms=[0, 20, 40, 60], acc=NORTH), {"unit": "gal"}),
    "MATLAB timeMsec": (matlab(timeMsec=[0, 20, 40, 60], acc=NORTH), {"unit": "gal"}),
    "MATLAB dt_ms": (matlab(dt_ms=20, acc=NORTH), {"unit": "gal"}),
    "CSV time_msec": ("time_msec,acc (gal)\n0,12.5\n20,-80.0\n40,35.0\n60,2.5\n", {}),
}


@pytest.mark.parametrize("name", READABLE)
def test_a_record_is_read(read, name):
    content, options = READABLE[name]
    record = read(content, **options)
    assert record.dt == 0.02
    assert not any("vertical" in note for note in record.warnings)
    np.testing.assert_allclose(100 * np.trim_zeros(record.values), NORTH, rtol=1e-6)


FLAWED = [
    (ASA, {}, r"1: V; 2: N00E; 3: N90E\). Pass channel="),
    (ASA.replace("/4/4/4", "/5/5/5"), {"channel": 2}, "after 4 of the 5"),
    (ASA.replace("/V/N00E/N90E", "/N00E/V/N90E"), {"channel": 2}, "columns are titled V, N00E"),
    (ASA.replace("/50/50/50", "/100/100/100"), {"channel": 2}, "states 100 samples a second"),
    (ASA.replace("  -80.0000", " " * 10), {"channel": 2}, "line 15 has no value for channel 2"),
    (CWA, {}, "1: TST U; 2: TST N; 3: TST E"),
    (CWA.replace("): 50", "): 200"), {"channel": 2}, "states 200 samples a second"),
    (AFAD.replace(": 4", ": 9"), {"channel": 1}, "after 4 of the 9"),
    (at2() + at2(), {}, "More values follow"),
    (COUNTED.replace("=  8", "= 12") + "*** End Data ***\n", {"layout": "rows"}, "cut short"),
    (v2(", in g x 10^-3"), {}, "The unit is"),
    (cosmos(step=-999), {}, "no time step. Pass dt="),
    (cosmos(fortran="1P8F10.5"), {}, "power of ten"),
    (matlab(t_us=[0, 20, 40, 60], acc=NORTH), {"unit": "gal"}, "Give it in s or ms"),
]


@pytest.mark.parametrize(("content", "options", "message"), FLAWED, ids=[case[2] for case in FLAWED])
def test_a_flawed_record_gets_its_cause(read, content, options, message):
    with pytest.raises(tmd.ModelError, match=f"record.dat: .*{message}"):
        read(content, **options)


def test_a_cwa_file_that_is_shorter_than_it_states_warns(read):
    assert "may be cut short" in read("#RecordLength(sec): 120\n" + CWA, channel=2).warnings[0]


VERTICAL = [
    *[(at2(word), {}) for word in ("UP", "DWN", "V", "Z", "UD", "HNZ", "Vertical", "UP (CDMG, STATION 1)", "VRT")],
    (at2("unknown"), {"name": "RSN1_STA-UP.AT2"}),
    (v2(direction="Up"), {}),
    (cosmos(direction="Down"), {}),
    (smc("up"), {}),
    *[(knet(word), {}) for word in ("U-D", "3", "6")],
    (esm("HGZ"), {}),
    (ASA, {"channel": 1}),
    (CWA, {"channel": 1}),
    (AFAD, {"channel": 3}),
    *[(titled(title), {"unit": "gal"}) for title in ("UD (gal)", "acc_z", "az", "Vertical acceleration (cm/s2)")],
    ("# Component: UP\n" + titled("acc (gal)"), {}),
    (titled("acc (gal)"), {"name": "quake-up.txt"}),
    (matlab(t=TIME, acc_UD=NORTH), {"unit": "gal"}),
]
HORIZONTAL = [
    *[at2(word) for word in ("000", "N", "L", "HNE", "S16E", "UPLAND", "scaled up", "90 (UP STATION)")],
    v2(direction="Long"),
    smc("360"),
    knet("4"),
    esm("HNN"),
    *[titled(f"{title} (gal)") for title in ("u_g", "NS", "El Centro scaled up")],
]


@pytest.mark.parametrize("number", range(len(VERTICAL)))
def test_a_vertical_component_on_a_horizontal_input_warns(read, number):
    content, options = VERTICAL[number]
    with pytest.warns(UserWarning, match="is a vertical component"):
        record = read(content, **options)
    assert "drives ground_x" in record.warnings[-1]


@pytest.mark.parametrize("number", range(len(HORIZONTAL)))
def test_a_horizontal_component_does_not_warn(read, number):
    assert not read(HORIZONTAL[number]).warnings


def test_a_record_is_named_with_its_direction(read):
    assert read(ASA, channel=2).name == "record.dat, channel 2 (N00E)"
    assert read(at2("90")).name == "record.dat (90)"
    assert read(at2("90"), "STA090.AT2").name == "STA090.AT2"


def test_the_command_shows_each_direction(command, tmp_path):
    (tmp_path / "asa.191").write_text(ASA)
    channels = json.loads(command("record", "asa.191", "--json").out)["channels"]
    assert [channel["direction"] for channel in channels] == ["V", "N00E", "N90E"]
