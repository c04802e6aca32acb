"""Run the command in this process."""

import sys
from unittest.mock import patch

import pytest

from symqueue.cli.main import main


def run(capsys, *words):
    with (
        patch.object(sys, "argv", ["symqueue", *map(str, words)]),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return end.value.code, *capsys.readouterr()
