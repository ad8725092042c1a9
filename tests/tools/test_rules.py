"""`rpl rules` against owlrl. Its OWL 2 RL is our `std.owl-rl`, and has all of `std.owl`."""

import random

import owlrl
import pytest
from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, Namespace
from rdflib.collection import Collection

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


def rl_ontology(seed):
    """The ontology above, with lists, cardinalities, and restrictions that share properties."""
    generator, graph = random.Random(seed), ontology(seed)
    pick, sample = generator.choice, generator.sample
    classes, properties, things = ([EX[f"{kind}{n}"] for n in range(count)] for kind, count in zip("cpi", (14, 12, 40)))

    def listed(items):
        return Collection(graph, BNode(), items).uri

    for name in classes:
        graph.add((name, RDF.type, OWL.Class))
    for name in properties:
        graph.add((name, RDF.type, OWL.ObjectProperty))
    for number in range(3):
        graph.add((EX[f"and{number}"], OWL.intersectionOf, listed(sample(classes, pick([2, 2, 3])))))
        graph.add((pick(things), RDF.type, EX[f"and{number}"]))
        graph.add((EX[f"or{number}"], OWL.unionOf, listed(sample(classes, 3))))
        graph.add((EX[f"chain{number}"], OWL.propertyChainAxiom, listed(sample(properties, pick([2, 3])))))
    graph.add((pick(classes), OWL.oneOf, listed(sample(things, 3))))
    for number in range(8):
        kind = pick([OWL.someValuesFrom, OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue])
        graph.add((EX[f"s{number}"], OWL.onProperty, pick(properties[:4])))
        graph.add((EX[f"s{number}"], kind, pick(things[:2] if kind == OWL.hasValue else classes[:5] + [OWL.Thing])))
    for name, kind in [(EX.one, OWL.maxCardinality), (EX.oneOfAKind, OWL.maxQualifiedCardinality)]:
        graph.add((name, kind, Literal(1)))
        graph.add((name, OWL.onProperty, EX.q1))
        for thing in sample(things, 12):
            graph.add((thing, RDF.type, name))
    graph.add((EX.oneOfAKind, OWL.onClass, pick(classes)))
    # owlrl does not compare the last property of a key, so here each thing has the same value for that.
    graph.add((pick(classes), OWL.hasKey, listed([EX.serial, EX.maker])))
    for thing in sample(things, 10):
        graph.add((thing, EX.serial, EX[f"n{pick(range(8))}"]))
        graph.add((thing, EX.maker, EX.acme))
    return graph


def own_names(graph):
    """All that is said of our names, except that each is the same as itself."""
    return {
        (subject, predicate, value)
        for subject, predicate, value in graph
        if subject in EX and (value in EX or value == OWL.Thing) and (subject, predicate) != (value, OWL.sameAs)
        # owlrl makes only declared names their own subclasses and equivalents.
        if not (subject == value and predicate in HIERARCHY)
    }


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_owl_rl_equals_owlrl_from_each_format(rpl, tmp_path, seed):
    graph = rl_ontology(seed)
    name, form = [("a.ttl", "turtle"), ("a.owl", "xml"), ("a.nt", "nt")][seed % 3]
    graph.serialize(tmp_path / name, format=form, encoding="utf-8")
    ours = own_names(Graph().parse(data=rpl("rules", "std.owl-rl", name), format="nt"))
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    assert ours == own_names(graph)
    assert len(ours) > len(own_names(our_closure(rpl, tmp_path, rl_ontology(seed))))


@pytest.mark.parametrize("seed", range(24))
def test_owl_rl_and_owlrl_find_the_same_contradictions(rpl, tmp_path, seed):
    generator = random.Random(seed)
    axiom = [
        "[] a owl:AllDisjointClasses ; owl:members (:c0 :c1 :c2) .",
        ":c0 owl:complementOf :c1 .",
        ":p0 a owl:IrreflexiveProperty .",
        ":p0 a owl:AsymmetricProperty .",
        ":p0 owl:propertyDisjointWith :p1 .",
        ":c0 owl:maxCardinality 0 ; owl:onProperty :p0 .",
    ][seed % 6]
    pick = generator.randrange
    facts = [f":i{pick(3)} a :c{pick(3)} . :i{pick(3)} :p{pick(2)} :i{pick(3)} ." for _ in range(1 + seed // 4)]
    text = "\n".join([f"@prefix : <{EX}> . @prefix owl: <{OWL}> .", axiom, *facts])
    (tmp_path / "a.ttl").write_text(text)
    ours = (None, RDF.type, OWL.Nothing) in Graph().parse(data=rpl("rules", "std.owl-rl", "a.ttl"), format="nt")
    reasoner = owlrl.OWLRL_Semantics(Graph().parse(data=text, format="turtle"), False, False, False)
    reasoner.closure()
    assert ours == bool(reasoner.error_messages)
