import re
from dataclasses import dataclass
from typing import Annotated

import pytest
from pydantic import Field

from drivers import LineSettings
from scada_web.core.translations import translate
from scada_web.engineering.checks import json_schema
from scada_web.project import model
from scada_web.project.schema.fields import fields_of
from scada_web.project.schema.keys import Delay
from scada_web.project.schema.validation import Findings, validate
from scada_web.project.yaml.document import parse_document
from scada_web.web.admin.forms import form_fields


@dataclass(frozen=True)
class LargerSection(model.ServerSettings):
    warm_up_s: Annotated[Delay, Field(description="Wait after a start")] = 5.0


def read(text):
    findings = Findings(parse_document("f", text))
    section = validate(LargerSection, findings.document.data, (), findings)
    return section or [problem.cause for problem in findings.problems()]


def test_one_field_is_loaded_checked_and_offered_in_the_form_and_the_schema(monkeypatch):
    assert read("warm_up: 2min") == LargerSection(warm_up_s=120)
    assert read("warm_op: 2min") == ["unknown key `warm_op`; did you mean `warm_up`?"]
    assert read("warm_up: 2d")[0].startswith("`warm_up` must be at most 86400")
    field = form_fields(LargerSection)[-1]
    assert (field["key"], field["default"], field["help"]) == (
        "warm_up",
        "5s",
        "Wait after a start",
    )
    monkeypatch.setattr(model, "ServerSettings", LargerSection)
    assert '"warm_up"' in json_schema.schema_text("project")


def test_what_loading_works_out_is_no_key():
    assert {"device", "name", "point", "id"}.isdisjoint(fields_of(model.Tag))
    assert {"name", "settings", "tags", "faceplate"}.isdisjoint(fields_of(model.Device))


@pytest.mark.parametrize("written", ["x://SECRET", "${ZONE}"])
def test_a_translated_problem_hides_the_secrets_that_its_english_hides(written, monkeypatch):
    monkeypatch.setenv("ZONE", "SECRET")
    findings = Findings(parse_document("f", "{}"))
    validate(LineSettings, {"tcp": written + ":port"}, (), findings)
    causes = [translate(problem.cause, "uk") for problem in findings.problems()]
    assert re.search("[а-я]", causes[0])
    assert not any("SECRET" in cause for cause in causes)
