import json

from conftest import ROOT
from mcap.reader import make_reader

MARKUP = "</script><img src=x onerror=document.title=1><!--"


def test_mcap_reads_a_recording(rpl, tmp_path):
    printed = rpl("run", ROOT / "plans/agilo.rpl", "--clock", "virtual", "--record", "run.mcap")
    with open(tmp_path / "run.mcap", "rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert [(it.name, it.metadata) for it in reader.iter_metadata()] == [("rpl", {"version": "1"})]
        messages = list(reader.iter_messages())
        assert reader.get_summary().statistics.message_count == len(messages)
    assert {(schema.encoding, channel.message_encoding) for schema, channel, _ in messages} == {("jsonschema", "json")}

    def on(topic):
        return [json.loads(message.data) for _, channel, message in messages if channel.topic == topic]

    assert [output["print"] for output in on("/rpl/output") if "print" in output] == printed.splitlines()
    assert on("/fluent/goals")[-1] == {"value": 2, "number": 2.0}


def test_the_page_draws_and_text_stays_text(rpl, browser, tmp_path):
    plan = f'fluent word = ""\nplan main() {{ race {{ print("{MARKUP}"); wait 1 s }}; word = "{MARKUP}"; wait 1 s }}'
    (tmp_path / "<i>.rpl").write_text(plan)
    rpl("run", "<i>.rpl", "--clock", "virtual", "--record", "run.mcap")
    rpl("view", "run.mcap", "--out", "page.html")
    document = browser("page.html").content()
    assert "<img" not in document
    assert '<h1 id="plan">&lt;i&gt;.rpl</h1>' in document
    assert "After 1 s: succeeded" in document
    assert ">" + MARKUP.replace("<", "&lt;").replace(">", "&gt;") + "</td>" in document
    assert document.count("<canvas") == 1 + 2 + 1  # the axis, main and the branch that started, the fluent
