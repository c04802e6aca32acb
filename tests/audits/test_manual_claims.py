"""The claims file in the manual gives the table that it shows."""

import re
from pathlib import Path

from symqueue.audits.format import load
from symqueue.audits.reports import as_table
from symqueue.audits.runner import run

PAGE = (Path(__file__).parents[2] / "docs" / "verifying.md").read_text("utf-8")


def test_the_claims_file_gives_the_table_shown(tmp_path):
    contents, shown = re.search(r"```toml\n(.*?)```.*?```text\n(.*?)\n```", PAGE, re.S).groups()
    path = tmp_path / "claims.toml"
    path.write_text(contents, "utf-8")
    assert as_table(run(load(str(path)))) == shown
