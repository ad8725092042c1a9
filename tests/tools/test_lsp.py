"""`rpl lsp` through pygls's client, which also checks each answer against the protocol's types."""

import asyncio
import os
from pathlib import Path

import pytest
from conftest import ROOT
from lsprotocol import types
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path

SKILLS = """## What the legs can do.

## Walks straight on.
action walk(distance: cm) model { wait distance / 1 m/s }
failure slipped
const _secret = 1
"""

PLAN = """use "légs/my skills.rpl" as skills
use std.geometry (Point)

## How far the wall is.
observable gap = 2 m
derived speed = gap / 4 s
fn half(x: m) { x / 2 }

machine guard(post: Point) {
  state standing { on gap < post.x -> gone }
  final gone
}

plan main() {
  print("😀 né"); let pace = speed * 2; print(pace, min(1, 2))
  try { skills.walk(half(gap)) } catch skills.slipped { wait-for gap > 30 cm }
}
"""


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.client = folder, asyncio.new_event_loop(), LanguageClient("tests", "1")
        self.uri, self.text, self.published = (folder / "plan.rpl").as_uri(), "", {}
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda it: self.published.update({it.uri: it}))
        environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
        self.wait(self.client.start_io(str(ROOT / "target/debug/rpl"), "lsp", "--stdio", env=environment))
        self.wait(self.client.initialize_async(types.InitializeParams(types.ClientCapabilities())))
        self.call(self.client.initialized, types.InitializedParams())

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 60))

    def call(self, method, parameters):
        async def send():
            method(parameters)

        self.wait(send())

    def open(self, uri, text):
        self.published.clear()
        item = types.TextDocumentItem(uri, "rpl", 1, text)
        self.call(self.client.text_document_did_open, types.DidOpenTextDocumentParams(item))

    def type(self, text):
        self.diagnostics()
        self.text = text
        self.published.clear()
        change = [types.TextDocumentContentChangeWholeDocument(text)]
        document = types.VersionedTextDocumentIdentifier(version=2, uri=self.uri)
        self.call(self.client.text_document_did_change, types.DidChangeTextDocumentParams(document, change))

    def diagnostics(self):
        async def arrival():
            while self.uri not in self.published:
                await asyncio.sleep(0.01)
            return list(self.published[self.uri].diagnostics)

        return self.wait(arrival())

    def ask(self, method, kind, marked=None, **more):
        """`marked` is a piece of the text, with `|` for the cursor."""
        if marked is not None:
            lines = self.text[: self.text.index(marked.replace("|", "")) + marked.index("|")].split("\n")
            more["position"] = types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)
        request = getattr(self.client, f"text_document_{method}_async")
        return self.wait(request(kind(text_document=types.TextDocumentIdentifier(self.uri), **more)))

    def hover(self, marked):
        found = self.ask("hover", types.HoverParams, marked)
        return found and found.contents.value.removeprefix("```rpl\n").replace("\n```", "")

    def completions(self, old, marked):
        self.type(PLAN.replace(old, marked.replace("|", "")))
        return {item.label: item for item in self.ask("completion", types.CompletionParams, marked)}


def covered(text, where):
    assert where.start.line == where.end.line
    line = text.split("\n")[where.start.line].encode("utf-16-le")
    return line[2 * where.start.character : 2 * where.end.character].decode("utf-16-le")


@pytest.fixture
def editor(tmp_path):
    (tmp_path / "légs").mkdir()
    (tmp_path / "légs/my skills.rpl").write_text(SKILLS)
    editor = Editor(tmp_path)
    editor.text = PLAN
    editor.open(editor.uri, PLAN)
    yield editor
    editor.wait(editor.client.shutdown_async(None))
    editor.call(editor.client.exit, None)
    assert editor.wait(editor.client._server.wait()) == 0
    editor.wait(editor.client.stop())
    editor.loop.close()


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_diagnostics_follow_the_typing_at_the_right_place_after_non_ascii_text(editor, ending):
    assert editor.diagnostics() == []
    editor.type(PLAN.replace("speed * 2", "sped * 2").replace("\n", ending))
    [error] = editor.diagnostics()
    assert covered(editor.text, error.range) == "sped" and error.severity == types.DiagnosticSeverity.Error
    assert error.message == "unknown name `sped`\nhint: did you mean `speed`?"
    editor.type(PLAN)
    assert editor.diagnostics() == []


def test_a_warning_has_its_name_as_its_code_and_can_be_allowed(editor):
    motor = "controllable wheels = 0 m/s"
    editor.type(PLAN + motor)
    [warning] = editor.diagnostics()
    assert (warning.code, warning.severity) == ("unmarked-motor", types.DiagnosticSeverity.Warning)
    assert warning.message.endswith("write `# allow unmarked-motor` on the line above")
    editor.type(f"{PLAN}# allow unmarked-motor\n{motor}")
    assert editor.diagnostics() == []


def test_an_unsaved_mistake_in_a_module_shows_in_its_user(editor):
    module = (editor.folder / "légs/my skills.rpl").as_uri()
    editor.diagnostics()
    editor.open(module, SKILLS.replace("1 m/s", "1 m"))
    [error] = editor.diagnostics()
    assert "my skills.rpl:4:" in error.message and error.related_information[0].location.uri == module


@pytest.mark.parametrize(
    ("marked", "shown"),
    [
        ("half(ga|p)", "observable gap: m = 2 m\nHow far the wall is."),
        ("|speed * 2", "derived speed: m/s = gap / 4 s"),
        ("print(pa|ce", "let pace: m/s"),
        ("let pace|", "let pace: m/s"),
        ("walk(ha|lf", "fn half(x: m) -> m"),
        ("{ |x / 2", "parameter x: m"),
        ("skills.wa|lk", "action walk(distance: cm)\nWalks straight on."),
        ("skills.sl|ipped", "failure slipped"),
        ("post.|x", "x: m"),
        ("3|0 cm", "30 cm: m"),
        ("😀 n|é", None),
    ],
)
def test_hover_gives_types_units_and_comments(editor, marked, shown):
    assert editor.hover(marked) == shown


def test_hover_knows_modules_the_library_and_the_forms_also_in_a_broken_file(editor):
    editor.type(PLAN + "plan unfinished() { if \n")
    assert editor.hover("{ ski|lls.walk").endswith("What the legs can do.")
    assert "fn min<T>(a: T, b: T) -> T\n" in editor.hover("m|in(")
    assert editor.hover("wait-f|or").startswith("wait-for ")
    assert editor.hover("pri|nt(pace").startswith("print(value, …)")


@pytest.mark.parametrize(
    ("marked", "file", "name", "before"),
    [
        ("print(pa|ce", "plan.rpl", "pace", "let "),
        ("half(ga|p)", "plan.rpl", "gap", "observable "),
        ("-> go|ne", "plan.rpl", "gone", "final "),
        ("skills.wa|lk", "my skills.rpl", "walk", "action "),
        ("post: Po|int", "std.geometry.rpl", "Point", "type "),
    ],
)
def test_go_to_definition(editor, marked, file, name, before):
    place = editor.ask("definition", types.DefinitionParams, marked)
    path = Path(to_fs_path(place.uri))
    text = PLAN if place.uri == editor.uri else path.read_text()
    place.range.start.character -= len(before)
    assert (path.name, covered(text, place.range)) == (file, before + name)


def test_completion(editor):
    names = editor.completions("min(1, 2)", "-sp|)#")
    assert {"speed", "pace", "skills", "min", "Point", "wait-for", "print"} <= names.keys() and "post" not in names
    assert names["gap"].documentation.value == "How far the wall is."
    assert covered(editor.text, names["speed"].text_edit.range) == "sp"
    assert editor.completions("skills.walk(half(gap))", "skills.| ").keys() == {"walk", "slipped"}
    assert editor.completions("post.x ", "post.| ")["y"].detail == "y: m"
    assert "y" in editor.completions("on gap < post.x -> gone", "do { if post.| }")
    assert "distance" in editor.completions("(Point)", "(Point, dis|")
    assert "motion" in editor.completions("std.geometry (Point)", "std.mo|")
    assert editor.completions("né", "né sp|") == {}


def test_parameters_maps_and_plan_values_are_known(editor):
    editor.type("""## How fast it drives.
parameter pace = 30 cm/s
type Mode = :idle | :docking
fluent mode: Mode = :idle
event goal: Text
plan main() {
  let places = ["dock": 2 m]
  let go = plan(name: Text) { wait places[name] / pace }
  always mode == :idle
  whenever goal as name restart { go(name) }
}
""")
    assert editor.diagnostics() == []
    assert editor.hover("/ pa|ce") == "parameter pace: m/s = 30 cm/s\nHow fast it drives."
    assert editor.hover("wait pla|ces") == "let places: [Text: m]"
    editor.type(editor.text.replace("== :idle", "== :idel"))
    [mistake] = editor.diagnostics()
    assert covered(editor.text, mistake.range) == ":idel"


def test_a_uri_that_is_not_escaped_is_served(editor):
    editor.uri = f"file://{editor.folder}/[1] 100% né.rpl"
    editor.open(editor.uri, PLAN)
    assert editor.hover("skills.sl|ipped") == "failure slipped"


def test_the_outline(editor):
    symbols = editor.ask("document_symbol", types.DocumentSymbolParams)
    assert [it.name for it in symbols] == ["gap", "speed", "half", "guard", "main"]
    assert [covered(PLAN, it.selection_range) for it in symbols[3].children] == ["standing", "gone"]


def test_formatting_leaves_what_does_not_parse(editor):
    def edits(text):
        editor.type(text)
        return editor.ask("formatting", types.DocumentFormattingParams, options=types.FormattingOptions(8, False))

    [edit] = edits(PLAN.replace("  ", "\t") + "# 😀")
    assert edit.new_text == PLAN + "# 😀\n" and edit.range.end == types.Position(PLAN.count("\n"), 4)
    assert not edits(PLAN) and not edits("const a=(")


def test_no_place_in_an_unfinished_text_upsets_it(editor):
    for end in range(0, len(PLAN), 7):
        editor.type(PLAN[:end])
        lines = editor.text.split("\n")
        for position in [
            types.Position(len(lines) - 1, len(lines[-1])),
            types.Position(14, 10),
            types.Position(99, 99),
        ]:
            editor.ask("hover", types.HoverParams, position=position)
        assert editor.ask("completion", types.CompletionParams, position=position) is not None
