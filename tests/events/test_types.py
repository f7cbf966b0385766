"""Counts by label."""

import narwhals
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hawkes_moments as hm


def test_types_give_a_row_for_each_sorted_label():
    rng = np.random.default_rng(0)
    events, labels = rng.uniform(0, 10, 500), rng.choice(["sell", "buy", "cancel"], 500)
    expected = [np.histogram(events[labels == x], np.arange(1, 10))[0] for x in sorted(set(labels))]
    for types in labels, labels.tolist(), pd.Series(labels, dtype="category"), pl.Series(labels):
        assert np.array_equal(hm.bin_events(events, 1, begin=1, end=9.5, types=types), expected)


def test_gaps_take_their_labels_with_them():
    cells, types = ["2024-01-01", None, "2024-01-02", " ", "2024-01-03"], [7, None, 3, 5, 3]
    for events in cells, pl.Series(cells), pd.Series(cells), pd.Series(cells, dtype="category"):
        found = hm.bin_events(events, "1D", types=types, calendar=True)
        assert np.array_equal(getattr(found, "values", found.T), [[0, 1], [1, 0], [1, 0]])


@pytest.mark.parametrize("calendar", [False, True])
def test_pandas_events_with_types_give_a_frame(calendar):
    times = pd.Timestamp("2024-03-09", tz="America/New_York") + pd.to_timedelta(range(99), "h")
    table = pd.DataFrame({"time": times, "side": np.resize(["sell", "buy", "buy"], 99)})
    width = "1D" if calendar else "5h"
    grouped = table.groupby([pd.Grouper(key="time", freq=width), "side"]).size().unstack()
    found = hm.bin_events(table["time"], width, types=table["side"], calendar=calendar)
    pd.testing.assert_frame_equal(found, grouped[:-1], check_freq=False, check_dtype=False)
    numbers = hm.bin_events(pd.Series([10, 11, 14]), 2, types=[1, 0, 1])
    assert numbers.to_dict("index") == {10: {0: 1, 1: 1}, 12: {0: 0, 1: 0}}


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ([0, 1], "one label for each of 3 events"),
        ([0, None, 1], "none missing"),
        (np.array([0, np.nan, 1]), "none missing"),
        (["a", 1, "b"], "of one kind"),
        (pd.Series([0, 1, 0], [2, 1, 0]), "another index"),
    ],
)
def test_bad_types(types, message):
    with pytest.raises(ValueError, match=f"^types .*{message}"):
        hm.bin_events(pd.Series([0, 1, 2]), 1, types=types)


def coded(values):
    return pa.chunked_array([pa.array(values).dictionary_encode()])


@pytest.mark.parametrize(
    "holder",
    [
        list,
        pa.array,
        coded,
        pl.Series,
        lambda x: pd.array(x, "Int64"),
        lambda x: pd.Series(pd.array(x, "Int64"), dtype="category"),
        lambda x: pd.Series(pd.arrays.ArrowExtensionArray(coded(x))),
        lambda x: narwhals.from_native(pl.Series(x), series_only=True),
    ],
)
def test_a_null_is_no_label_and_costs_no_digits(holder):
    types = holder([2**53, None, 2**53 + 1, 2**53 + 1])
    found = hm.bin_events(pl.Series([0, None, 1, 1]), 1, end=2, types=types)
    assert found.tolist() == [[1, 0], [0, 2]]
    with pytest.raises(ValueError, match="none missing"):
        hm.bin_events([0, 0, 1, 1], 1, end=2, types=types)


def test_a_null_in_a_dictionary_is_no_number_either():
    with pytest.raises(ValueError, match="types must be whole numbers"):
        hm.Model([1, 1], np.eye(2), 2).intensity(3, [1, 2], coded([1, None]))


@pytest.mark.parametrize("twin", ["Café", "café ", "cafe\u0301", "\ufeffcafé", "ca fé"])
def test_labels_that_look_alike_are_quoted(twin):
    types = ["café", twin, "tea"]
    with pytest.warns(UserWarning, match="differ only in case") as caught:
        assert hm.bin_events([0, 1, 2], 1, end=3, types=types).shape == (3, 3)
    assert ascii(twin) in str(caught[0].message)
    assert np.array_equal(hm.bin_events([0, 1, 2], 1, end=3, types=types, labels=types), np.eye(3))


def test_labels_fix_the_rows():
    found = hm.bin_events([0, 1, 1], 1, end=2, types=np.array([0, 2, 2]), labels=range(2, -1, -1))
    assert found.tolist() == [[0, 2], [0, 0], [1, 0]]
    frame = hm.bin_events(pd.Series([0, 1]), 1, end=2, types=["b", "b"], labels=["s", "b"])
    assert frame.to_dict("list") == {"s": [0, 0], "b": [1, 1]}
    assert hm.bin_events([], 1, begin=0, end=1, types=[], labels=["s", "b"]).tolist() == [[0], [0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": [0, 1]}, r"types holds \[2\], which labels does not"),
        ({"labels": [0, 2, 0]}, "labels must be distinct"),
        ({"labels": [0, 2, None]}, "labels must be a sequence"),
        ({"labels": "02"}, "labels must be a sequence"),
        ({"labels": [0, 2], "types": None}, "types must be given"),
    ],
)
def test_bad_labels(options, message):
    with pytest.raises(ValueError, match=message):
        hm.bin_events([0, 1], 1, **{"types": [0, 2]} | options)
