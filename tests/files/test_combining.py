"""Sums and sets that grow past any use are refused before they are built."""

import pytest

import tmdctl as tmd

STRUCTURE = 'format = 1\n[structure]\ntype = "sdof"\nmass = 1e5\nfrequency = 1\ndamping = 0.05\n'
RECORD = 'type = "record"\nvalues = [0, 1]\ndt = 0.01'
SPECTRUM = 'type = "spectrum"\nfrequency = [0, 9]\ndensity = [1, 2]'


@pytest.mark.parametrize(
    ("first", "kinds", "message"),
    [
        (RECORD, ["sum"] * 40, "1,024 parts of a load that act together"),
        (SPECTRUM, ["sum"] * 40, "1,024 parts of a load that act together"),
        (RECORD, ["set"] * 40, "131,072 records in a set"),
        (RECORD, ["set"] * 16 + ["sum"] * 24, "1,024 parts of a load that act together"),
    ],
    ids=["records", "spectra", "sets", "sums of sets"],
)
def test_loads_that_each_name_the_last_one_twice_are_refused(tmp_path, first, kinds, message):
    tables = [f'[loads.n{n}]\ntype = "{kind}"\nparts = ["n{n - 1}", "n{n - 1}"]\n' for n, kind in enumerate(kinds, 1)]
    (tmp_path / "model.toml").write_text(f"{STRUCTURE}[loads.n0]\n{first}\n{''.join(tables)}")
    with pytest.raises(tmd.ModelError, match=message):
        tmd.load(tmp_path / "model.toml")
