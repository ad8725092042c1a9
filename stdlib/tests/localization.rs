//! Both methods of localisation on seeded robots, with other seeds than the manual's figures.

#[path = "../examples/localization/trials.rs"]
mod trials;
#[path = "../examples/localization/world.rs"]
mod world;

use proptest::prelude::*;
use rpl_stdlib::geometry::{DVec2, Point, Pose};
use rpl_stdlib::localization::{Estimator, Frame, Method, Settings};
use trials::{Conditions, SETTLING, cold_starts, estimator, mean, quantile, tracking, worth_of};
use world::{FRAME, World};

const METHODS: [bool; 2] = [true, false];

#[test]
fn the_robot_is_tracked_among_phantoms_and_found_after_a_kidnap_and_lines_help() {
    for monte_carlo in METHODS {
        let [plain, with_lines] = [false, true].map(|lines| {
            let conditions = Conditions {
                monte_carlo,
                phantoms: 0.2,
                filter: true,
                lines,
            };
            let (errors, recoveries) = tracking(conditions, 100..104);
            assert!(
                quantile(&recoveries, 1.0) < SETTLING as f64 * FRAME,
                "{recoveries:?}"
            );
            mean(&errors)
        });
        assert!(
            plain < 0.08 && with_lines < 0.9 * plain,
            "{plain} {with_lines}"
        );
    }
}

#[test]
fn a_cold_start_among_clustered_landmarks_is_seldom_wrong_when_it_first_says_so() {
    for monte_carlo in METHODS {
        let (_, errors) = cold_starts(monte_carlo, 10_000..10_250);
        let wrong = errors.iter().filter(|&&error| error > 0.5).count();
        assert!(
            errors.len() > 235 && 50 * wrong <= errors.len(),
            "{wrong} of {}",
            errors.len()
        );
    }
}

#[test]
fn while_blind_the_confidence_falls_and_the_spread_covers_the_error() {
    for monte_carlo in METHODS {
        let mut ratios = Vec::new();
        for seed in 0..10 {
            let mut world = World::field(seed, 0.0);
            world.map.lines.clear();
            let mut estimator = estimator(&world.map, monte_carlo, true, seed);
            let mut walk = |world: &mut World| {
                let moments = (0..100).map(|_| world.next_moment());
                let estimates = moments.map(|it| (it.update(&mut estimator, &it.seen()), it.truth));
                estimates.last().unwrap()
            };
            let (seeing, _) = walk(&mut world);
            world.range = 0.0;
            let [(blind, _), (longer, truth)] = [(); 2].map(|()| walk(&mut world));
            assert!(
                seeing.confidence > 0.8 && seeing.spread < 0.25,
                "{seeing:?}"
            );
            assert!(
                blind.confidence < 0.5 && longer.confidence < blind.confidence,
                "{blind:?} {longer:?}"
            );
            ratios.push(longer.pose.at.distance(truth.at) / longer.spread);
        }
        assert!(
            quantile(&ratios, 1.0) < 2.0 && mean(&ratios) > 0.1,
            "{ratios:?}"
        );
    }
}

#[test]
fn the_filter_rescues_a_trusting_localiser_and_ours_need_none() {
    let [without, with] = [None, Some("model4")].map(|model| worth_of(model, 100..103));
    assert!(
        with.removed > 0.5 && with.lost < 0.15,
        "{} {}",
        with.removed,
        with.lost
    );
    assert!(
        with.errors[0] < 0.6 * without.errors[0],
        "{:?} {:?}",
        with.errors,
        without.errors
    );
    assert!(
        without.errors[1..].iter().all(|&error| error < 0.08),
        "{:?}",
        without.errors
    );
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(100))]

    #[test]
    fn any_frames_and_settings_give_a_finite_estimate(
        monte_carlo: bool,
        noise in prop::array::uniform7(prop_oneof![Just(0.0), 0.0..0.3, Just(9e5)]),
        scale in prop_oneof![Just(0.0), Just(1.0), Just(1e5)],
        frames in prop::collection::vec(
            (
                prop::array::uniform4(prop_oneof![4 => Just(0.0), 4 => 0.0..0.3, 1 => Just(7e5)]),
                prop::collection::vec((0..6usize, prop_oneof![Just(0.0), 0.0..6.0, Just(9e5)], -1.0..1.0), 0..7),
            ),
            1..25,
        ),
    ) {
        let mut map = World::field(0, 0.0).map;
        map.landmarks.iter_mut().for_each(|(_, at)| *at = Point::of(at.0 * scale + DVec2::X));
        let [distance_noise, bearing_noise, slip_per_metre, drift_per_metre, drift_per_turn, slip_per_second, drift_per_second] = noise;
        let settings = Settings {
            distance_noise, bearing_noise, slip_per_metre, drift_per_metre, drift_per_turn, slip_per_second, drift_per_second,
            particles: 10,
            ..Settings::default()
        };
        let method = if monte_carlo { Method::MonteCarlo { seed: 1 } } else { Method::Piecewise };
        let mut estimator = Estimator::new(map, method, false, settings).unwrap();
        estimator.place((frames.len() % 2 == 0).then(Pose::default));
        for ([x, y, turn, elapsed], sightings) in frames {
            let line_points: Vec<_> = sightings.iter().map(|it| (it.1, it.2)).collect();
            let (estimate, _) = estimator.update(Frame { step: Pose::new(x, y, turn), elapsed, sightings: &sightings, line_points: &line_points });
            prop_assert!(estimate.pose.is_finite() && estimate.spread.is_finite(), "{estimate:?}");
            prop_assert!((0.0..=1.0).contains(&estimate.confidence), "{estimate:?}");
        }
    }
}
