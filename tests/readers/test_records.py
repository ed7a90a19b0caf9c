import io
import json
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import tmdctl as tmd

from support import examples, shared

VALUES = np.round(300 * np.sin(0.3 * np.arange(43)), 1)  # cm/s2, at 0.02 s
TIME = 0.02 * np.arange(43)


def fields(values, form, count):
    return ["".join(format(value, form) for value in values[at : at + count]) for at in range(0, len(values), count)]


def pairs(form, time=TIME):
    return [form.format(t, a) for t, a in zip(time, VALUES, strict=True)]


def unset(count, fill, stated):
    return [stated.get(number, fill) for number in range(1, count + 1)]


AT2 = ["PEER STRONG MOTION DATABASE RECORD", "A quake, a station, 90", "ACCELERATION TIME SERIES IN UNITS OF G"]
IN_G = fields(VALUES / 980.665, "15.7E", 5)
CLEAN = ["time (s),acceleration (cm/s2)", *pairs("{:.2f},{}")]
SAMPLES = {
    "AT2, named": [*AT2, "NPTS=   43, DT=   .0200 SEC", *IN_G],
    "AT2, numbers first": [*AT2, "   43    0.0200    NPTS, DT", *IN_G],
    "AT2, matched": [
        *AT2[:2],
        "SPECTRALLY MATCHED ACCELERATION IN UNITS OF CM/SEC**2",
        "npts=43, dt=0.02",
        *fields(VALUES, "9.1f", 5),
    ],
    "CSMIP": [
        "Corrected accelerogram   1-A   Chan  1:  90 Deg   from",
        "   43 points of accel data equally spaced at  .020 sec, in cm/sec2. (8f10.5)",
        *fields(VALUES, "10.5f", 8),
        "   43 points of veloc data equally spaced at  .020 sec, in cm/sec.  (8f10.5)",
        *fields(VALUES / 9, "10.5f", 8),
    ],
    "SMC": [
        "2 CORRECTED ACCELEROGRAM",
        *["*"] * 10,
        *fields(unset(48, -32768, {16: 1, 17: 43}), "10d", 8),
        *fields(unset(50, 1.7e38, {2: 50}), "15.7E", 5),
        "| a comment",
        *fields(VALUES, "10.5f", 8),
    ],
    "COSMOS": [
        "Corrected acceleration    (Format v01.20 with 13 text lines)",
        " 100 Real-header values follow on  20 lines, Format= (5F15.6)",
        *fields(unset(100, -999, {62: 20}), "15.6f", 5),
        "      43 acceleration pts, approx    1 secs, units=cm/sec2(04),Format=(8F10.5)",
        *fields(VALUES, "10.5f", 8),
    ],
    "ESM": [
        "EVENT_NAME: A",
        "STATION_CODE: B",
        "SAMPLING_INTERVAL_S: 0.02",
        "NDATA: 43",
        "STREAM: HNE",
        "UNITS: cm/s^2",
        "DATA_TYPE: ACCELERATION",
        *fields(VALUES, "f", 1),
    ],
    "ITACA": [
        "Time Increment (s) : 0.02",
        "Number of Data : 43",
        "Accelaration time series in m/s/s",
        *fields(VALUES / 100, "14.7E", 5),
    ],
    "GeoNet": [
        "Corrected accelerogram A GNS Science",
        *["-"] * 9,
        "Instrument corrected data at 0.020 sec intervals",
        "-",
        "Component N28W",
        "Acceleration:  peak  -3000.0 mm/s/s",
        *["-"] * 2,
        *fields(unset(40, 0, {34: 43}), "8d", 10),
        *fields([0] * 60, "8.1f", 10),
        *fields(10 * VALUES, "8.2f", 10),
    ],
    "CSV": CLEAN,
    "semicolons": [
        "sep=;",
        "Site A;",
        "",
        "TIME [S];ACCELERATION [CM/S²]",
        *(line.replace(".", ",") for line in pairs("{:.2f};{}")),
        ";",
    ],
    "quoted commas": ['"t","a (gal)"', *(line.replace(".", ",") for line in pairs('"{:.2f}","{}"'))],
    "unit row": ["Time\tAcc", "ms\tcm/s/s", *pairs("{:.0f}\t\t{}", 1000 * TIME)],
    "wordy titles": ["1940 ElCentro", "Time (s)   Ground acceleration (cm/s2)", *pairs("{:.2f}   {}")],
    "index and velocity": ["Point,t,acc (cm/s2),vel (cm/s)", *(f"{n},{line},0.5" for n, line in enumerate(CLEAN[1:]))],
    "text column": ["time (s),acc (cm/s2),note", "s,cm/s2,-", *(f"{line},checked" for line in CLEAN[1:])],
    "epoch": ["time,acc (cm/s2)", *pairs("{:.2f},{}", 1.7e9 + TIME)],
    "rows": ["# 43 points at equal spacing of 0.02 sec", "# The units are (cm/s2)", *fields(VALUES, "6.1f", 8)],
    "velocities follow": [
        "# dt (ms) = 20",
        "# Units: gal",
        *fields(VALUES, "f", 1),
        "# Velocity (cm/s)",
        *fields(VALUES, "f", 1),
    ],
}


def read(tmp_path, content, **options):
    (path := tmp_path / "record.dat").write_bytes(
        content if isinstance(content, bytes) else "\n".join([*content, ""]).encode()
    )
    return tmd.read_record(path, **options)


def assert_is_the_record(record):
    assert record.dt == 0.02
    np.testing.assert_allclose(record.values, VALUES / 100, atol=1e-6)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_every_format_reads_however_it_was_saved(tmp_path, name, encoding, end):
    assert_is_the_record(read(tmp_path, end.join(SAMPLES[name]).encode(encoding)))


def test_files_that_state_less_read_with_what_the_user_gives(tmp_path):
    savemat(matlab := io.BytesIO(), {"quake": [TIME, VALUES]})
    several = ["".join(pairs(" {:.2f} {}")[at : at + 2]) for at in range(0, 42, 2)]
    assert len(read(tmp_path, several, unit="gal").values) == 42
    for content, options in (
        (matlab.getvalue(), {}),
        (["43 0.02", *pairs("{:.2f} {}")], {}),
        (fields(VALUES, "8.1f", 5), {"dt": 0.02}),
        (["acc", *(line.replace(".", ",") for line in fields(VALUES, ".2f", 1))], {"dt": 0.02}),
        (pairs("{:.2f} 1.5 {}"), {"channel": 2}),
    ):
        assert_is_the_record(read(tmp_path, content, unit="cm/s2", **options))


def test_knet_counts_lose_their_mean(tmp_path):
    header = [
        "Origin Time  2000/01/01",
        "Lat.  41.0",
        "Station Code  A",
        "Sampling Freq(Hz) 50Hz",
        "Duration Time(s)  1",
    ]
    header += ["Dir.  N-S", "Scale Factor  2000(gal)/4000", "Memo."]
    record = read(tmp_path, header + fields([1100, 900] * 25, "9d", 8))
    assert (record.dt, record.values[:2].tolist()) == (0.02, [0.5, -0.5])


@pytest.mark.parametrize("rate", [128, 256, 512, 300])
def test_rounded_time_stamps_are_not_uneven(tmp_path, rate):
    assert read(tmp_path, [f"{n / rate:.3f} 0.1" for n in range(3000)], unit="g").dt == pytest.approx(
        1 / rate, rel=1e-9
    )


def test_an_uneven_record_is_resampled_on_request(tmp_path):
    record = read(tmp_path, ["0 0", "0.01 1", "0.04 4", "0.05 5", "0.06 6"], unit="m/s2", resample=True)
    np.testing.assert_allclose(record.values, np.arange(7))


def test_an_unbelievable_peak_warns(tmp_path):
    with pytest.warns(UserWarning, match="300 g, is not believable"):
        assert read(tmp_path, CLEAN[1:], unit="g").warnings


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (fields(VALUES, "f", 1), {"unit": "g"}, "no time step. Pass dt="),
        (CLEAN[1:], {}, "no unit. Pass unit="),
        (["t,acc % g", *CLEAN[1:]], {}, "no unit"),
        (["Units: g x 10^-3", "Peak acceleration in g: 0.3", *CLEAN[1:]], {}, "no unit"),
        (CLEAN, {"unit": "g"}, "states its unit as cm/s2"),
        (CLEAN, {"dt": 0.01}, "has a step of 0.02"),
        (pairs("{:.2f} 1.5 {}"), {"unit": "g"}, "2 channels .* Pass channel="),
        (fields(VALUES[:40], "8.1f", 5), {"unit": "g", "dt": 0.02}, 'layout="rows"'),
        (SAMPLES["AT2, named"][:-2], {}, "line 11 after 35 of the 43"),
        (SAMPLES["CSMIP"][:4], {}, "cut short"),
        ([line.replace("ACCELERATION", "VELOCITY") for line in SAMPLES["AT2, named"]], {}, "line 3 says .* velocities"),
        (["Time (s)   Ground velocity (m/s)", *pairs("{:.2f} {}")], {"unit": "g"}, "none is an acceleration"),
        (["Period (s),Sa (g)", *CLEAN[1:]], {}, "is a spectrum"),
        ([*CLEAN[:5], "0.08,NaN", *CLEAN[6:]], {}, "line 6 has 'NaN'"),
        ([CLEAN[0], "0,n/a", *CLEAN[2:]], {"unit": "cm/s2"}, "line 2 has 'n/a'"),
        ([CLEAN[0], "0,", *CLEAN[2:]], {"unit": "cm/s2"}, "line 2 has 1 cells"),
        (["acc (g)", "0.1", "#N/A", "0.3"], {"dt": 0.02}, "line 3"),
        (["acc (g)", "0.1", '""', "0.3"], {"dt": 0.02}, "line 3"),
        (CLEAN[:20] + CLEAN[21:], {}, "uneven at line 21"),
        (["t,a (g)", *pairs("{:.2f},{}", 1.7e9 + TIME + 0.1 * (np.arange(43) // 9))], {}, "uneven"),
        (["1,234", "2,345"], {"unit": "g", "dt": 0.02}, "decimal comma"),
    ],
)
def test_a_flawed_record_gets_its_cause(tmp_path, lines, options, message):
    with pytest.raises(tmd.ModelError, match=f"record.dat: .*{message}"):
        read(tmp_path, lines, **options)


def test_a_file_that_ends_inside_a_number_is_cut_short(tmp_path):
    with pytest.raises(tmd.ModelError, match="ends inside a number"):
        read(tmp_path, "\n".join(SAMPLES["AT2, named"])[:-4].encode())


@examples(400)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text('0123456789.,;-+eE #\n\t"nx\0', max_size=4),
)
def test_a_mutated_record_reads_or_raises_a_model_error(tmp_path, name, where, cut, inserted):
    text = "\n".join(SAMPLES[name])
    at = int(where**2 * len(text))
    with suppress(tmd.ModelError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        record = read(tmp_path, (text[:at] + inserted + text[at + cut :]).encode())
        assert np.isfinite(record.values).all()
        assert record.dt > 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("folder", ["formats", "records"])
def test_every_real_file_gives_its_step_length_and_peak(folder):
    index = json.loads(shared(f"{folder}/{'expected' if folder == 'formats' else 'index'}.json").read_text())
    files = {name: entry for name, entry in index.get("files", index).items() if isinstance(entry, dict)}
    assert len(files) > 20
    for name, entry in files.items():
        channels, is_text = (
            entry.get("channels", [entry]),
            entry.get("format", "text").startswith(("text", "CSV", "MATLAB")),
        )
        for number, expected in enumerate(channels, 1):
            given = {"unit": expected.get("file_unit") or expected["unit"], "dt": expected["dt"]} if is_text else {}
            record = tmd.read_record(shared(f"{folder}/{name}"), channel=number if len(channels) > 1 else None, **given)
            found = record.dt, len(record.values), record.pga
            assert found == pytest.approx((expected["dt"], expected["npts"], expected["pga"]), rel=1e-5), name
