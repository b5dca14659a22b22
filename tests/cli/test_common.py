import pytest
from typer.testing import CliRunner

from scada_web.cli.main import build_cli


@pytest.mark.parametrize("text", ["0-5", "1_0", "1.5", "\u0661"])
@pytest.mark.parametrize("flag", ["read --holding", "scan --baud", "serve --port", "export --last"])
def test_a_flag_takes_only_a_plain_number(flag, text):
    result = CliRunner().invoke(build_cli(), [*flag.split(), text], env={"COLUMNS": "200"})
    assert result.exit_code == 2
    assert "is not a whole number" in result.output
