from tiadc_lab.report.sweeps import tables
from tiadc_lab.report.sweeps.factors import readings_of


def test_failures_name_their_conditions(sweep):
    run = sweep(temperature=[25, 85], failing=[3], unmeasured=[0])
    assert tables.failures_table(readings_of([run]))[1] == [
        ["0", "temperature 25, 100 MHz, -1 dBFS", "not measured", "as the test asked"],
        ["3", "temperature 85, 400 MHz, -1 dBFS", "fail", "as the test asked"],
    ]


def test_the_range_leaves_out_what_was_not_measured_and_names_the_worst_point(sweep):
    run = sweep(temperature=[25, 85], unmeasured=[3])
    run.results["image_after_dbc"][:] = [-90, -70, -80, -60]
    sinad, *_, image = tables.ranges_table(readings_of([run]))[1]
    assert sinad[1:] == ["68.0", "69.0", "70.0", "min 66", "temperature 85, 100 MHz, -1 dBFS"]
    assert image[-1] == "temperature 25, 400 MHz, -1 dBFS"


def test_the_spread_is_that_of_each_devices_worst_point_at_its_highest_level(sweep):
    run = sweep(levels=[-1, -6], device=["a", "b", "c"])
    titles, rows = tables.devices_table(readings_of([run]))
    sinad, skew = titles.index("SINAD (dB)"), titles.index("skew (ps)")
    assert [(row[0], row[sinad], row[skew]) for row in rows] == [
        ("device a", "68.0", "12.000"),
        ("device b", "64.0", "16.000"),
        ("device c", "60.0", "20.000"),
        ("lowest", "60.0", "12.000"),
        ("mean", "64.0", "16.000"),
        ("highest", "68.0", "20.000"),
        ("std. deviation", "4.0", "4.000"),
    ]


def test_warnings_are_counted(sweep):
    run = sweep(temperature=[25, 85])
    run.results["warnings"][2:] = "too hot"
    rows = tables.warnings_table(readings_of([run]))[1]
    assert rows == [["2", "temperature 85, 100 MHz, -1 dBFS", "too hot"]]
