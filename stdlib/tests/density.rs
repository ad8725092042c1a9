//! Properties of piecewise-linear densities.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rpl_stdlib::localization::density::{Density, Domain};

/// By the trapezoid rule, which is exact here and shares nothing with the density's own integral.
fn mass(density: &Density) -> f64 {
    density
        .points()
        .windows(2)
        .map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0)
        .sum()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_updates_leave_a_small_density_that_integrates_to_one(
        wraps: bool,
        updates in prop::collection::vec((any::<bool>(), -3.0..3.0, 0.001..2.0, 0.0..1.0), 1..40),
    ) {
        let domain = Domain { low: -3.0, high: 3.0, wraps };
        let mut density = Density::even(domain);
        for (moves, middle, width, belief) in updates {
            let other = Density::triangle(middle, width);
            density = if moves { density.plus(&other, domain) } else { density.mixed(&other, belief, domain) };
            prop_assert!((mass(&density) - 1.0).abs() < 1e-9);
            prop_assert!(density.points().len() <= 24);
            prop_assert!(density.points().iter().all(|&(x, y)| (-3.0..=3.0).contains(&x) && y >= -1e-9));
        }
    }

    #[test]
    fn a_step_moves_the_peak_also_round_the_end(start in -3.0..3.0, step in -2.9..2.9) {
        let domain = Domain { low: -3.0, high: 3.0, wraps: true };
        let moved = Density::triangle(start, 0.3).within(domain).plus(&Density::triangle(step, 0.1), domain);
        let (peak, mass) = moved.peak(0.5, domain);
        prop_assert!(((peak - start - step + 3.0).rem_euclid(6.0) - 3.0).abs() < 0.02 && mass > 0.99);
    }
}

#[test]
fn a_mixture_weighs_both_sides() {
    let domain = Domain {
        low: 0.0,
        high: 10.0,
        wraps: false,
    };
    let mixed =
        Density::triangle(2.0, 1.0)
            .within(domain)
            .mixed(&Density::triangle(6.0, 2.0), 0.7, domain);
    assert_eq!(
        [2.0, 4.0, 6.0].map(|x| (mixed.at(x) * 100.0).round()),
        [30.0, 0.0, 35.0]
    );
}
