"""Tables as text, against Python's own formatting and its csv reader."""

import csv

import numpy as np
import pandas as pd

from geostat.mining.files.runs import write_csv


def test_numbers_of_every_size_keep_ten_figures_and_texts_come_back_as_they_were(tmp_path):
    random = np.random.default_rng(0)
    numbers = np.append(random.normal(size=60_000) * 10.0 ** random.integers(-40, 40, 60_000), [0, np.inf, np.nan])
    texts = np.resize(["plain", 'a "quote"', "a, b", "two\nlines", "Zöne", None], len(numbers))
    write_csv(tmp_path / "table.csv", pd.DataFrame({"v": numbers, "name, full": texts, "n": range(len(numbers))}))
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        head, *rows = csv.reader(file)
    assert head == ["v", "name, full", "n"]
    np.testing.assert_array_equal([float(row[0] or "nan") for row in rows], [float(f"{v:.10g}") for v in numbers])
    assert [row[1:] for row in rows] == [[text or "", str(number)] for number, text in enumerate(texts)]
