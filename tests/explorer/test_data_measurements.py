import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod

from explorer.data.columns import ChosenColumns, complete, transect_advice
from explorer.data.exports import csv_text
from explorer.data.geo.frame import Frame
from explorer.data.geo.projection import Projection
from explorer.data.lengths import cell_size, length, length_unit
from explorer.data.measurements import check_transform, measurements
from explorer.data.picking import Term
from explorer.data.places import sites_in
from kernels.base import InputError
from tests.explorer.test_data_reading import read_table


def table(*lines):
    return read_table("\n".join(lines).encode())


def headed(header):
    width = header.count(",") + 1
    return table(header, *(",".join(str(5 + row * row + i) for i in range(width)) for row in range(4)))


def with_values(*values):
    return table("x;y;z", *(f"{i % 3};{i // 3};{value}" for i, value in enumerate(values)))


def with_xs(*xs):
    return table("x;y;z", *(f"{x};{i % 3};{i * i}" for i, x in enumerate(xs)))


def noted(data, text):
    return any(text in note for note in data.notes)


@pytest.mark.parametrize(
    ("header", "guess"),
    [
        ("id,Y,X,zinc", ("X", "Y", "zinc")),
        ("Northing (m),Easting (m),Sample No,NO3", ("Easting (m)", "Northing (m)", "NO3")),
        ("Este,Norte,Profundidad", ("Este", "Norte", "Profundidad")),
        ("Xlocation,Ylocation,Primary,Secondary", ("Xlocation", "Ylocation", "Primary")),
        ("X m,Y m,grade,Declustering Weight", ("X m", "Y m", "grade")),
        ("lat,lon,UTM_X,UTM_Y,vegetation index", ("UTM_X", "UTM_Y", "vegetation index")),
        (
            "decimalLatitude,decimalLongitude,east_wind,north_wind",
            ("decimalLongitude", "decimalLatitude", None),
        ),
        (",x,y,N", ("x", "y", "N")),
        ("x,y,z,value", ("x", "y", "value")),
        ("x,y,Z_top,Z_base", ("x", "y", None)),
        ("x,y", ("x", "y", None)),
        ("depth,ph,salinity", (None, None, None)),
        ("x_start,y_start,x_end,y_end", (None, None, None)),
    ],
)
def test_guesses(header, guess):
    assert complete(headed(header), ChosenColumns()) == ChosenColumns(*guess)


def test_without_a_header_the_order_decides():
    assert complete(table("1 5 6 7", "2 8 9 3", "3 4 4 1"), ChosenColumns()) == ChosenColumns(
        "column 2", "column 3", "column 4"
    )
    assert complete(table("1 5 6", "2 8 9", "3 4 4"), ChosenColumns()) == ChosenColumns(
        "column 1", "column 2", "column 3"
    )


def test_an_impossible_guess_lists_the_columns():
    with pytest.raises(InputError, match=r'x and y.*"a", "b", "c"'):
        measurements(headed("a,b,c"))
    with pytest.raises(InputError, match="value='zinc' or value='lead'"):
        measurements(headed("x,y,zinc,lead"))
    assert measurements(headed("a,b,c"), "c", "a").columns == ChosenColumns("c", "a", "b")


def test_columns_are_found_by_their_first_words():
    names = ["X m", "Y m", "Por %    porosity, in percent", "Perm md", "Perm log", "PorPrd"]
    wells = table("Title", "6", *names, "0 0 1 2 3 4", "1 0 5 6 7 8", "0 1 9 8 7 6")
    for name in ("Por", "por %", names[2]):
        assert measurements(wells, value=name).values.tolist() == [1, 5, 9]
    with pytest.raises(InputError, match=r'several columns.*"Perm md", "Perm log"'):
        measurements(wells, value="Perm")
    with pytest.raises(InputError, match='no column "Po"'):
        measurements(wells, value="Po")


def test_layouts_have_no_values():
    assert measurements(headed("id,x,y")).values is None
    assert measurements(headed("x,y,zinc,lead"), layout=True).columns == ChosenColumns("x", "y", None)


def test_an_unreadable_column_of_values_does_not_make_a_layout():
    with pytest.raises(InputError, match='Line 2 has "3 ppm"'):
        measurements(table("x,y,zinc", "0,0,3 ppm", "1,0,4 ppm", "0,1,5"))


@pytest.mark.parametrize(
    "missing", ["", "NA", "n/a", "NaN", "#N/A", "-", "1E31", "-1e21", "-99", "-999", "-9999", "-999.9999"]
)
def test_missing_values_are_left_out_by_line(missing):
    data = measurements(with_values(1, missing, 3, 4, missing))
    assert data.values.tolist() == [1, 3, 4]
    assert noted(data, 'Left out 2 rows where "z" is missing')
    assert noted(data, "(lines 3, 6)")


def test_a_code_among_like_numbers_is_kept_with_a_note():
    data = measurements(with_values(-1200, -999, -850, -1010))
    assert data.values.tolist() == [-1200, -999, -850, -1010]
    assert noted(data, "Kept -999")
    assert measurements(with_xs(-999, 0, 999)).samples[:, 0].tolist() == [-999, 0, 999]
    assert len(measurements(with_xs(-2000, -999, 40, 700, 1500)).samples) == 5


def test_a_code_far_from_the_other_coordinates_is_missing():
    assert measurements(with_xs(10, -999, 400, 2500, 5000)).samples[:, 0].tolist() == [10, 400, 2500, 5000]


def test_repeated_sites_are_kept():
    data = measurements(table("x,y,z", "0,0,1", "0,0,2", "1,1,4"))
    assert data.values.tolist() == [1, 2, 4]
    assert noted(data, "2 rows share 1 repeated site")


def test_data_that_cannot_be_fitted_get_a_message():
    with pytest.raises(InputError, match="constant"):
        measurements(with_values(2, 2, 2))
    with pytest.raises(InputError, match="2 usable rows"):
        measurements(with_values(1, 2, "NA"))
    with pytest.raises(InputError, match="zero or negative on lines 3, 4"):
        check_transform(np.array([1, 0, -2]), np.arange(2, 5), "line", "z", "log")
    with pytest.raises(InputError, match="used twice"):
        measurements(with_values(1, 2, 4), "x", "x")


def test_degrees_become_kilometres():
    stations = table("lat,lon,t", "50,10,1", "51,10,2", "50.5,11,4")
    data = measurements(stations)
    metres = Geod(ellps="WGS84").inv(10, 50, 10, 51)[2]
    assert np.linalg.norm(data.samples[0] - data.samples[1]) == pytest.approx(metres / 1000, rel=1e-4)
    assert noted(data, "projected to kilometres")
    assert not noted(data, "stretches")
    assert_allclose(measurements(stations, "lat", "lon").samples, data.samples)
    assert noted(measurements(table("lon,lat", "-20,30", "40,60")), "stretches")
    with pytest.raises(InputError, match="Line 3 has longitude 10 and latitude 510"):
        measurements(table("lon,lat", "10,50", "10,510"))


@pytest.mark.parametrize("longitudes", [(179.5, -179.5), (179.2, 180.2), (359.5, 0.5), (-0.5, 0.5)])
def test_projection_crosses_the_date_line_and_returns_the_users_longitudes(longitudes):
    lonlat = np.column_stack([longitudes, [0, 0]])
    projection = Projection.around(lonlat)
    km = projection.forward(lonlat)
    assert_allclose(km, [[-55.66, 0], [55.66, 0]], atol=0.01)
    assert_allclose(projection.inverse(km), lonlat, atol=1e-8)


DEGREES = Frame(None, Projection(10, 50), "Longitude", "Latitude")


def test_targets_prefer_the_datas_names_and_stay_in_its_coordinates():
    targets = table("x,y,A,B,lon,lat", "1,2,3,4,10,50", "5,6,NA,8,11,51")
    sites = sites_in(targets, Frame(x="a", y="b"))
    assert sites.written.tolist() == [[3, 4]]
    assert "line 3" in sites.notes[-1]
    assert sites_in(targets, DEGREES).written.tolist() == [[10, 50], [11, 51]]
    assert sites_in(table("0.5,1.5"), Frame(x="x", y="y")).written.tolist() == [[0.5, 1.5]]


def test_targets_in_other_units_are_refused():
    with pytest.raises(InputError, match="Targets: the coordinates are in degrees"):
        sites_in(table("lon,lat", "10,50"), Frame(x="x", y="y"))
    for targets in (table("x,y", "500000,5500000"), table("x_km,y_km", "3,4")):
        with pytest.raises(InputError, match="data are in degrees"):
            sites_in(targets, DEGREES)


def test_targets_keep_their_columns_as_typed_and_their_rows_with_gaps():
    rows = ["a,1,2,1.1,5", "b,3,4,1.10,", "c,,,,", "d,5,6,12E3,7.50"]
    sites = sites_in(table("id,x,y,plot,dist", *rows), Frame(), [Term("dist")])
    x, y = sites.written.T
    whole = sites.with_gaps({"x": x, "y": y, "result": sites.columns["dist"]} | sites.others())
    assert csv_text(whole).split()[1:] == ["1,2,5,a,1.1,5", "3,4,,b,1.10,", ",,,c,,", "5,6,7.5,d,12E3,7.50"]


@pytest.mark.parametrize(
    ("frame", "unit", "expected"),
    [
        (Frame("EPSG:28992"), "m", 1500),
        (Frame("EPSG:2263"), "ft", 1500 * 3937 / 1200),
        (DEGREES, "km", 1.5),
        (Frame(x="East (km)", y="north_km"), "km", 1.5),
        (Frame(x="Depth in feet"), "ft", 1500 / 0.3048),
    ],
)
def test_a_length_with_a_unit_is_given_in_the_datas(frame, unit, expected):
    assert length_unit(frame) == unit and length(7, frame) == length("7", frame) == 7
    assert length("1.5km", frame) == length("1500 m", frame) == pytest.approx(expected, rel=1e-12)


def test_a_length_that_cannot_be_converted_is_refused():
    assert cell_size("111.195km", DEGREES) == pytest.approx(1) and cell_size(0.5, DEGREES) == 0.5
    for given, frame in [
        ("2m", Frame(x="x_m", y="y_km")),
        ("2 cubits", DEGREES),
        ("nan", DEGREES),
        (2, DEGREES),
    ]:
        with pytest.raises(InputError) as refusal:
            length(given, frame, "range", need_unit=True)
        assert refusal.value.parameter == "range"


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("as", ["<0,5", "2,5", "< 1", "4", "7", ">9"], {}),
        ("remark;as", ["<;0,5", ";2,5", "<;1", "E;4", "=;7", ">;9"], {}),
        ("as_q;as;zn_q;zn", ["<;0,5;;1", ";2,5;<;2", "<;1;;3", ";4;;5", ";7;;4", ">;9;;8"], {"value": "as"}),
        ("low;as", ["TRUE;0,5", "FALSE;2,5", "1;1", "0;4", ";7", "0;>9"], {"censored": "LOW"}),
    ],
)
def test_detection_limits_are_read_with_their_sides(header, rows, options):
    data = measurements(
        table(f"x;y;{header}", *(f"{i};{i * i};{row}" for i, row in enumerate(rows))), **options
    )
    assert data.values.tolist() == [0.5, 2.5, 1, 4, 7, 9] and data.censored.tolist() == [-1, 0, -1, 0, 0, 1]
    assert noted(data, "2 of 6 values as lying below limits from 0.5 to 1")


def test_flags_go_with_the_column_whose_values_tie_or_else_are_asked_about():
    def flagged(header, flag, lead):
        rows = [f"{i},{i * i},{flag[i < 4]},{max(i, 3.5)},{lead(i)}" for i in range(9)]
        return table(f"x,y,{header},tin,lead", *rows)

    clear = flagged("remark", ("", "<"), lambda i: 20 - i)
    assert measurements(clear, value="tin").censored.sum() == -4
    assert measurements(clear, value="lead").censored is None
    for unclear in (flagged("remark", ("", "<"), lambda i: max(i, 3)), flagged("censored", "01", float)):
        with pytest.raises(InputError) as refusal:
            measurements(unclear, value="tin")
        answer = refusal.value.note.options[0]
        assert measurements(unclear, value="tin", **{answer.name: answer.value}).censored.sum() == -4
    with pytest.raises(InputError, match="1 measured value beside"):
        measurements(with_values("<1", "<2", 3))


def test_errors_of_measurement_are_offered_and_read():
    rows = ["x,y,v,sd", "0,0,<1,", "1,0,2,0.5", "0,1,NA,", "2,2,4,0", "3,1,3,2"]
    unasked = measurements(table(*rows))
    assert unasked.sd is None and noted(unasked, "use sd='sd'")
    assert measurements(table(*rows), sd="sd").sd.tolist() == [0, 0.5, 0, 2]
    for row in ("5,5,1,", "5,5,1,-9999"):
        with pytest.raises(InputError, match="has none on line 7"):
            measurements(table(*rows, row), sd="sd")


@pytest.mark.parametrize(
    ("text", "covariates", "reason"),
    [
        ("x,y,v,use\n0,0,1,arable\n1,0,2,arable.\n0,1,4,wood", ["use"], '"arable" and "arable."'),
        ("x,y,v,use\n0,0,1,wood\n1,0,2,ｗｏｏｄ\n0,1,4,hay", ["use"], '"wood" and "ｗｏｏｄ"'),
        ("lon,lat,v,w\n(3.1),51,1,2\n(3.2),52,2,3\n(3.4),51,4,1", [], r'"\(3.1\)" in column "lon"'),
    ],
)
def test_a_slip_of_typing_is_named(text, covariates, reason):
    with pytest.raises(InputError, match=reason):
        measurements(table(text), covariates=covariates)


def test_a_longitude_and_a_latitude_are_not_offered_as_a_transect():
    of_degrees, of_x_and_y = (transect_advice(table(names, "1,2", "3,5")) for names in ("lat,lon", "x,y"))
    assert not of_degrees and "For a transect" in of_x_and_y
