//! The consistency filter: the chapter's figures, and rings of other sizes.

use crate::oracle::{Model4, scenes};
use rpl_stdlib::logic::limits::MAX_LANDMARKS;
use rpl_stdlib::logic::{Filter, Ring, Sighting};

/// The chapter's names for the league's landmarks.
const NAMES: [&str; 6] = ["LP", "FG", "RP", "RBP", "BG", "LBP"];

fn league(model: &str) -> Filter {
    Filter::new(&Ring::four_legged_league(), model).unwrap()
}

fn ring(count: usize, in_view: Option<usize>) -> Ring {
    Ring {
        landmarks: (0..count).map(|n| format!("beacon {n}")).collect(),
        goals: Vec::new(),
        in_view,
    }
}

/// `LP:2` is the left post with size 2.
fn sightings(scene: &str) -> Vec<Sighting> {
    let parts = scene
        .split_whitespace()
        .map(|word| word.split_once(':').unwrap_or((word, "0")));
    let landmark = |name| NAMES.iter().position(|&known| known == name).unwrap();
    parts
        .map(|(name, size)| Sighting {
            landmark: landmark(name),
            size: size.parse().unwrap(),
        })
        .collect()
}

fn kept_after(model: &str, previous: &str, scene: &str) -> String {
    let believed = league(model).believe(&sightings(scene), &sightings(previous));
    believed
        .iter()
        .map(|landmark| NAMES[landmark])
        .collect::<Vec<_>>()
        .join(" ")
}

fn kept(model: &str, scene: &str) -> String {
    kept_after(model, "", scene)
}

fn keep(filter: &mut Filter, scene: &[usize]) -> Vec<usize> {
    let believed = filter.believe(
        &scene.iter().copied().map(Sighting::of).collect::<Vec<_>>(),
        &[],
    );
    scene
        .iter()
        .copied()
        .filter(|&landmark| believed.contains(landmark))
        .collect()
}

#[test]
fn figures_1_to_3() {
    assert_eq!(kept("model1", "FG"), "FG");
    assert_eq!(kept("model1", "FG BG"), "FG BG");
    assert_eq!(kept("model2", "RP LP FG"), "");
    for model in ["model2", "model3", "model4"] {
        assert_eq!(kept(model, "LP RP FG"), "LP");
        assert_eq!(
            [kept(model, "FG BG"), kept(model, "BG FG"), kept(model, "")],
            ["", "", ""]
        );
    }
    assert_eq!(
        [kept("model3", "RP LP FG"), kept("model4", "RP LP FG")],
        ["LP FG", "LP FG"]
    );
}

#[test]
fn figure_4_needs_model_4_for_its_fourth_scene() {
    let scenes = [
        "RBP BG LBP RP",
        "RP RBP BG LBP",
        "RP RBP LBP",
        "RBP BG FG LP",
        "RBP BG FG RP",
    ];
    assert_eq!(
        scenes.map(|scene| kept("model4", scene)),
        ["RBP BG", "RBP BG", "RBP", "", "RP RBP"]
    );
    assert_eq!(
        scenes.map(|scene| kept("model3", scene)),
        ["RBP BG", "RBP BG", "RBP", "LP BG", "RP RBP"]
    );
}

/// The chapter's text names the landmarks of these scenes, but not their order.
#[test]
fn figures_5_and_6() {
    assert_eq!(kept_after("temporal", "", "RP"), "RP");
    assert_eq!(kept_after("temporal", "", "RP BG"), "RP BG");
    assert_eq!(kept_after("temporal", "", "RP FG BG"), "");
    assert_eq!(kept_after("temporal", "BG", "RP FG BG"), "BG");
    assert_eq!(kept_after("temporal", "", "BG RP FG"), "");
    assert_eq!(kept_after("temporal", "BG", "BG RP FG"), "BG");
    assert_eq!(kept_after("temporal", "RP BG", "RP BG FG"), "RP BG");
    assert_eq!(kept_after("temporal", "RP BG FG", "RP BG FG"), "");
}

#[test]
fn section_3_6_1_covers_one_goal_and_then_the_other() {
    let frames = ["", "FG", "FG", "FG BG", "FG BG", "BG", "BG", ""];
    let believed: Vec<_> = frames
        .windows(2)
        .map(|pair| kept_after("temporal", pair[0], pair[1]))
        .collect();
    assert_eq!(believed, ["FG", "FG", "FG", "", "BG", "BG", ""]);
}

#[test]
fn model_2a_keeps_one_of_each_swapped_pair() {
    for (left, right) in (0..6)
        .flat_map(|it| [(it + 1, it), (it + 2, it)])
        .map(|(a, b)| (NAMES[a % 6], NAMES[b]))
    {
        for (larger, scene) in [
            (left, format!("{left}:2 {right}:1")),
            (right, format!("{left}:1 {right}:2")),
        ] {
            let post = [(left, right), (right, left)]
                .into_iter()
                .find(|(_, other)| other.ends_with('G'));
            assert_eq!(
                kept("model2a", &scene),
                post.map_or(larger, |(post, _)| post),
                "{scene}"
            );
        }
    }
    assert_eq!(
        ["RP:1 LP:1", "RP:NaN LP:1", "LP:1 RP:2", "FG BG"].map(|it| kept("model2a", it)),
        ["", "", "LP RP", ""]
    );
}

#[test]
fn model_4_equals_the_oracle_and_allocates_nothing() {
    let (mut filter, mut oracle) = (league("model4"), Model4::ground());
    for scene in scenes() {
        let (sightings, mut believed) = (
            scene.iter().copied().map(Sighting::of).collect::<Vec<_>>(),
            Default::default(),
        );
        assert_eq!(
            allocation_counter::measure(|| believed = filter.believe(&sightings, &[])).count_total,
            0
        );
        assert_eq!(
            std::array::from_fn(|it| believed.contains(it)),
            oracle.believe(&scene),
            "{scene:?}"
        );
    }
}

#[test]
fn a_landmark_seen_twice_is_doubted_but_still_counts_against_others() {
    assert_eq!(
        ["LP FG FG", "FG FG BG", "FG FG"].map(|scene| kept("model4", scene)),
        ["LP", "", ""]
    );
    assert!(
        league("model4")
            .explain(&sightings("FG FG"), &[])
            .ends_with("so no sighting of it is kept")
    );
    assert_eq!(keep(&mut league("model2a"), &[0, 6, usize::MAX, 1]), [0, 1]);
}

#[test]
fn any_ring_keeps_true_views_and_drops_impossible_pairs() {
    let rings = (1..=9).map(|count| (count, None)).chain([
        (12, Some(3)),
        (7, Some(1)),
        (MAX_LANDMARKS, Some(4)),
    ]);
    for ((count, stated), model) in
        rings.flat_map(|it| ["model2", "model3", "model4", "temporal"].map(|m| (it, m)))
    {
        let mut filter = Filter::new(&ring(count, stated), model).unwrap();
        let in_view = stated.unwrap_or(count.div_ceil(2));
        for first in 0..count {
            let at = |steps: usize| (first + steps) % count;
            for chosen in 0..1 << in_view {
                let view: Vec<usize> = (0..in_view)
                    .filter(|it| chosen >> it & 1 == 1)
                    .map(at)
                    .collect();
                assert_eq!(keep(&mut filter, &view), view, "{model} of {count}");
            }
            for steps in in_view..count {
                assert!(
                    keep(&mut filter, &[first, at(steps)]).is_empty(),
                    "{model} of {count}"
                );
            }
        }
    }
    let mut large = Filter::new(&ring(MAX_LANDMARKS, None), "model4").unwrap();
    assert_eq!(keep(&mut large, &[0, 62, 63]), [62, 63]);
}

#[test]
fn a_senseless_ring_is_refused() {
    let refusal = |ring: Ring| Filter::new(&ring, "model4").err().unwrap();
    let named = |names: &[&str]| Ring {
        landmarks: names.iter().map(|it| it.to_string()).collect(),
        ..Ring::default()
    };
    assert_eq!(
        refusal(ring(0, None)),
        "a ring has from 1 to 64 landmarks, but this has 0"
    );
    assert_eq!(
        refusal(ring(MAX_LANDMARKS + 1, None)),
        "a ring has from 1 to 64 landmarks, but this has 65"
    );
    assert_eq!(
        refusal(ring(6, Some(4))),
        "from 1 to 3 of 6 landmarks can be in view at once, not 4"
    );
    assert_eq!(refusal(named(&["a", "b", "a"])), "`a` is in the ring twice");
    assert!(refusal(named(&["a\"}."])).contains("cannot name a landmark"));
    assert_eq!(
        refusal(Ring {
            goals: vec!["b".into()],
            ..named(&["a"])
        }),
        "the goal `b` is not in the ring"
    );
    assert!(
        Filter::new(&ring(6, None), "offside")
            .err()
            .unwrap()
            .starts_with("there is no landmark model")
    );
}
