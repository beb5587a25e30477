import csv
import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from simstudy.data.api import read_series
from simstudy.data.tables import grid
from simstudy.errors import InputError

TIME = [0, 7, 14, 28, 35, 49]
PREY = [1234.5, 2750, 980.25, np.nan, 310, 12045]
PREDATOR = [4.5, 11, 38.75, 20, 9.5, 6]
FRAME = pd.DataFrame({"day": TIME, "prey": PREY, "predator": PREDATOR})
CLEAN = FRAME.to_csv(index=False)
DATES = [date(2024, 2, 26) + timedelta(days) for days in TIME]


@pytest.fixture
def read(tmp_path):
    def read(content, name="counts.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(tmp_path / name, **options)

    return read


def check(series):
    np.testing.assert_array_equal(series.time, TIME)
    np.testing.assert_array_equal(series.abundances.T, [PREY, PREDATOR])


def dated(pattern):
    return FRAME.assign(day=[day.strftime(pattern) for day in DATES]).to_csv(index=False)


def grouped_digits(mark, thousands):
    text = FRAME.map(lambda value: f"{value:,g}".translate({44: thousands, 46: mark}))
    return text.to_csv(index=False, sep=";" if mark == "," else ",")


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("prey", "prey (µg/l)").encode("cp1252"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands commas": grouped_digits(".", ","),
    "thousands points": grouped_digits(",", "."),
    "thousands spaces": grouped_digits(",", "\u202f"),
    "spaces": FRAME.to_string(index=False).replace("day", "time (d)"),
    "r row names": "day prey predator\n" + FRAME.set_axis(range(1, 7)).to_csv(sep=" ", header=False, na_rep="NA"),
    "pandas index": FRAME.to_csv(),
    "titles": "Pond 3, spring, summer\nPrinted,2024-05-01,12\n\n# a comment, 1, 2\n" + CLEAN.replace("\n", "\n,,\n"),
    "commented header": "# " + CLEAN,
    "units row": CLEAN.replace("predator\n", "predator\n(d),(per ml),(per ml)\n"),
    "untidy header": CLEAN.replace("day,prey,predator", " DAY , Prey [n/ml],PREDATOR density "),
    "na": FRAME.to_csv(index=False, na_rep="#N/A"),
    "unsorted": FRAME.iloc[[3, 0, 5, 1, 4, 2], ::-1].to_csv(index=False),
    "iso dates": dated("%Y-%m-%d"),
    "day first": dated("%d.%m.%Y"),
    "month first": dated("%m/%d/%y"),
    "named months": dated("%d %b %Y"),
    "compact dates": dated("%Y%m%d"),
    "serial dates": FRAME.assign(day=FRAME.day + 45348).rename(columns={"day": "Date"}).to_csv(index=False),
    "long": FRAME.melt("day", var_name="who", value_name="n").to_csv(index=False),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    check(read(SAVED[form]))


@given(
    st.lists(st.tuples(st.floats(1e-6, 1e9), st.floats(1e-6, 1e9)), min_size=5, max_size=30),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.permutations(range(3)),
)
def test_any_dialect_gives_back_the_numbers(tmp_path_factory, counts, delimiter, mark, encoding, newline, order):
    rows = [("time", "Lièvre", "Lynx")]
    rows += [[repr(value).replace(".", mark) for value in (index + 0.5, *pair)] for index, pair in enumerate(counts)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows([row[at] for at in order] for row in rows)
    path = tmp_path_factory.mktemp("dialect") / "counts.txt"
    path.write_bytes(text.getvalue().encode(encoding))
    np.testing.assert_array_equal(read_series(path, prey="lièvre", predator="lynx", log=False).abundances, counts)


def test_frames_workbooks_and_r_files(tmp_path):
    check(read_series(FRAME))
    check(read_series(FRAME.drop(columns="day").set_index(pd.DatetimeIndex(DATES))))
    rdata.write_rda(tmp_path / "counts.rda", {"counts": FRAME})
    check(read_series(tmp_path / "counts.rda"))
    with pd.ExcelWriter(tmp_path / "counts.xlsx") as book:
        pd.DataFrame({"About": ["Counts from a pond"]}).to_excel(book, sheet_name="Notes")
        FRAME.assign(day=DATES).to_excel(book, sheet_name="2024", index=False, startrow=2, startcol=1)
    check(read_series(tmp_path / "counts.xlsx"))
    with pd.ExcelWriter(tmp_path / "counts.xlsx", mode="a") as book:
        (2 * FRAME).to_excel(book, sheet_name="2025", index=False)
    with pytest.raises(InputError, match=r"set data\.sheet to one of 2024, 2025"):
        read_series(tmp_path / "counts.xlsx")
    check(read_series(tmp_path / "counts.xlsx", sheet=2024))


def test_groups_give_one_series_each():
    frame = pd.concat([FRAME.assign(tank="A"), (2 * FRAME).assign(tank="B")])
    both = read_series(frame, group="Tank")
    check(both["A"])
    np.testing.assert_array_equal(both["B"].time, 2 * np.array(TIME))
    assert list(read_series(frame, group="tank", select="b")) == ["B"]


def test_each_species_may_have_its_own_times():
    series = read_series(FRAME.rename(columns={"day": "prey_time"}).assign(pred_time=FRAME.day + 1))
    np.testing.assert_array_equal(series.time[:4], [0, 1, 7, 8])
    np.testing.assert_array_equal(series.abundances[:2], [[PREY[0], np.nan], [np.nan, PREDATOR[0]]])


def test_the_series_says_what_was_taken(read):
    source = read(dated("%d/%m/%Y").replace("prey,predator", "Hare,Lynx"), prey="hare").source
    assert (source.prey, source.predator, source.time_unit) == ("Hare", "Lynx", "days since 2024-02-26")
    assert "Prey is 'Hare' and predator is 'Lynx'" in source.notes[0]
    assert "day/month" in source.notes[1]


def test_zeros_are_missing_unless_there_is_a_detection_limit():
    frame = FRAME.replace(38.75, 0)
    with pytest.warns(UserWarning, match="0 of the prey and 1 of the predator count as missing"):
        np.testing.assert_array_equal(read_series(frame).abundances[2], [PREY[2], np.nan])
    assert read_series(frame, detection_limit=(10, 3)).predator[2] == 1.5


@pytest.mark.parametrize(
    ("content", "loss"),
    [
        (CLEAN + "Total,17319,89\nSource: a pond", "from row 8 on"),
        (CLEAN + "#56,1,2\n", "marked as comments"),
        (SAVED["long"] + "0,snail,3\n", "such as 'snail'"),
    ],
)
def test_no_row_is_left_out_in_silence(read, content, loss):
    with pytest.warns(UserWarning, match=loss):
        check(read(content))


EARLY_DATES = FRAME.assign(day=[f"0{day}/02/2024" for day in range(1, 7)]).to_csv(index=False)
DOUBTFUL = "day;prey;predator\n" + "".join(f"{day};1.{day}00;{day}\n" for day in range(1, 7))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("prey,predator", "Lynx,Hare"), {}, "set data.prey and data.predator.*'Lynx' and 'Hare'"),
        (FRAME.to_csv(index=False, header=False), {}, "set data.prey and data.predator"),
        (CLEAN, {"prey": "pray"}, "did you mean prey"),
        (CLEAN, {"prey": "predator"}, "set them apart"),
        (FRAME.assign(year=2024).to_csv(index=False), {}, "Set data.time.*'day' and 'year'"),
        (EARLY_DATES, {}, "set data.day_first"),
        (dated("%d/%m/%Y"), {"day_first": False}, "row 2, column 'day': '26/02/2024' is not a date"),
        (DOUBTFUL, {}, "row 2, column 'prey'.*set data.decimal"),
        (CLEAN.replace("310", "-310"), {}, "row 6, column 'prey': -310 is negative"),
        (CLEAN.replace("310.0", "lots"), {}, "row 6, column 'prey': 'lots' is not a number"),
        (CLEAN.replace("35,", "#DIV/0!,"), {}, "row 6, column 'day': '#DIV/0!' is not a number"),
        (CLEAN.replace("35,", "7,"), {}, "row 6, column 'day': the time 7 repeats row 3"),
        (CLEAN.replace("35,", ","), {}, "row 6, column 'day': the count has no time"),
        (CLEAN.replace("9.5", "9,5"), {}, "row 6 has 4 cells"),
        (CLEAN.replace("7,2750", '7,"2750'), {}, "row 3 opens a quote"),
        (CLEAN.replace("310.0", ""), {}, "column 'prey': too few points"),
        ("", {}, "no rows of numbers"),
        (b"\x89PNG\0\0\x01\x02" + bytes(range(256)), {}, "not a table of text"),
        (b"PK\x03\x04broken", {}, "not a readable .xlsx"),
        (CLEAN, {"encoding": "klingon"}, "change data.encoding"),
        (CLEAN, {"decimals": "comma"}, "did you mean decimal"),
    ],
)
def test_doubts_and_faults_name_the_place_and_the_remedy(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_options_settle_the_doubts(read):
    assert read(EARLY_DATES, day_first=True).time[1] == 1
    assert read(EARLY_DATES, day_first=False).time[1] == 31
    assert read(DOUBTFUL, decimal="comma").prey[0] == 1100
    check(read(FRAME.to_csv(index=False, header=False), prey="2", predator="3"))


def test_too_much_is_refused(read):
    with pytest.raises(InputError, match="limit of 10 MB"):
        read(b"1" * (grid.MOST_BYTES + 1))
    with pytest.raises(InputError, match="limit of 100,000 rows"):
        read("1,2,3\n" * 100_001)
    with pytest.raises(InputError, match="limit of 5,000"):
        read_series(pd.DataFrame({"time": range(5001), "prey": 1, "predator": 2}))
