import json
import subprocess

from conftest import ROOT


def laid_out(dot):
    result = subprocess.run(["dot", "-Tjson"], input=dot, check=True, capture_output=True, text=True)
    assert result.stderr == ""
    return json.loads(result.stdout)


def test_graphviz_reads_the_hierarchy(rpl):
    graph = laid_out(rpl("graph", ROOT / "plans/agilo.rpl"))
    labels = [node["label"] for node in graph["objects"]]
    edges = {(labels[edge["tail"]], labels[edge["head"]]) for edge in graph["edges"]}
    assert {("score-goal", "dribble-into-goal"), ("dribble-into-goal", "dribble"), ("dribble", "navigate")} <= edges


def test_graphviz_shows_a_condition_as_it_is_written(rpl, tmp_path):
    condition = r'on word == "\"]; a -> b &amp; \\N"'
    (tmp_path / "p.rpl").write_text(f'fluent word = ""\nmachine m() {{ state a {{ {condition} -> b }} final b }}')
    edges = laid_out(rpl("graph", "p.rpl"))["edges"]
    assert [step["text"] for edge in edges for step in edge.get("_ldraw_", []) if "text" in step] == [condition]
