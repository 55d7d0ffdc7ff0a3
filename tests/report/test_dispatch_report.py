import json
import re

import pandas as pd
import pytest

from pumpsched.api.dispatch import dispatch
from tests.station.support import VARIABLE, station


def test_the_report_plots_the_line_up_and_each_operating_point(tmp_path):
    orders = pd.DataFrame(
        {"time": ["0:00", "1:00", "2:00"], "flow": [80, 0, 100], "head": [25.6, 30, 40]}
    )
    folder = dispatch(station(VARIABLE), series=orders).write(tmp_path)
    page = (folder / "dispatch.html").read_text(encoding="utf-8")
    figures = re.findall(r'<script type="application/json">(.*?)</script>', page)
    line_up, _, curves = (json.loads(figure)["data"] for figure in figures)
    assert line_up[0]["z"] == [[0.8, None, 1.0]]
    heads, powers = (trace for trace in curves if trace["name"] == "Operating points")
    assert (heads["x"], heads["y"], powers["y"]) == ([80, 100], [25.6, 40], [25.6, 50])
    sector = curves[0]
    assert (min(sector["x"]), max(sector["x"])) == (42, 130)
    assert (min(sector["y"]), max(sector["y"])) == pytest.approx((33.1 * 0.49, 46.4))
