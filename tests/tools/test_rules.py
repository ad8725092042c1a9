"""`rpl rules std.owl` against owlrl, whose OWL 2 RL has all of our rules and some more."""

import random

import owlrl
import pytest
from rdflib import OWL, RDF, RDFS, Graph, Namespace

EX = Namespace("http://example.org/")
HIERARCHY = {RDFS.subClassOf, RDFS.subPropertyOf, OWL.equivalentClass, OWL.equivalentProperty}


def ontology(seed):
    pick = random.Random(seed).choice
    classes, properties, things = ([EX[f"{kind}{n}"] for n in range(count)] for kind, count in zip("cpi", (14, 12, 40)))
    graph = Graph()

    def add(count, subjects, predicates, objects):
        for _ in range(count):
            graph.add((pick(subjects), pick(predicates), pick(objects)))

    add(10, classes, [RDFS.subClassOf] * 4 + [OWL.equivalentClass], classes)
    add(5, properties, [RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf], properties)
    add(5, properties, [RDFS.domain, RDFS.range], classes)
    for kind in (OWL.FunctionalProperty, OWL.InverseFunctionalProperty, OWL.SymmetricProperty, OWL.TransitiveProperty):
        add(1, properties, [RDF.type], [kind])
    # OWL 2 RL also orders restrictions on related properties, so each has one of its own.
    for number, (kind, values) in enumerate(
        [(OWL.hasValue, things[:1]), (OWL.someValuesFrom, classes), (OWL.allValuesFrom, classes)]
    ):
        restriction, own = EX[f"r{number}"], EX[f"q{number}"]
        graph.add((restriction, OWL.onProperty, own))
        add(1, [restriction], [kind], values)
        add(1, [restriction], [RDFS.subClassOf], classes)
        add(2, things, [RDF.type], [restriction])
        add(15, things, [own], things[:8])
    add(30, things, [RDF.type], classes)
    add(50, things, properties, things)
    add(2, things, [OWL.sameAs], things)
    return graph


def common_part(graph):
    """Without what only OWL 2 RL says: of the vocabulary, of a name and itself, and of inherited domains and ranges."""
    return {
        (subject, predicate, value)
        for subject, predicate, value in graph
        if subject in EX
        and value in EX
        and predicate not in (RDFS.domain, RDFS.range)
        and not (subject == value and predicate in HIERARCHY | {OWL.sameAs})
    }


def our_closure(rpl, tmp_path, graph):
    graph.serialize(tmp_path / "facts.nt", format="nt", encoding="utf-8")
    return Graph().parse(data=rpl("rules", "std.owl", "facts.nt"), format="nt")


@pytest.mark.parametrize("seed", range(10))
def test_the_closure_equals_that_of_owlrl(rpl, tmp_path, seed):
    graph = ontology(seed)
    given, ours = len(graph), common_part(our_closure(rpl, tmp_path, graph))
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    assert ours == common_part(graph)
    assert len(ours) > 1.5 * given


@pytest.mark.parametrize("seed", range(10))
def test_both_find_the_same_ontologies_inconsistent(rpl, tmp_path, seed):
    graph = ontology(seed)
    graph.add((EX.c0, OWL.disjointWith, EX.c1) if seed % 2 else (EX.i0, OWL.differentFrom, EX.i1))
    ours = (None, RDF.type, OWL.Nothing) in our_closure(rpl, tmp_path, graph)
    reasoner = owlrl.OWLRL_Semantics(graph, False, False, False)
    reasoner.closure()
    assert ours == bool(reasoner.error_messages)
