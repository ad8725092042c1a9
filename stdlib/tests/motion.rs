//! Properties of the kinematics.

use glam::DVec3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rpl_stdlib::motion::kinematics::{Head, Joints, Leg};

fn point(size: f64) -> impl Strategy<Value = DVec3> {
    [-size..size, -size..size, -size..size].prop_map(DVec3::from)
}

fn leg() -> impl Strategy<Value = Leg> {
    (point(0.3), 0.03..0.5, 0.03..0.5).prop_map(|(hip, upper, lower)| Leg { hip, upper, lower })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_foot_that_joints_give_is_reached_again(leg in leg(), swing in -3.1..3.1, spread in -1.5..1.5, knee in 0.0..3.1) {
        let foot = leg.foot(Joints { swing, spread, knee });
        let joints = leg.reach(foot).unwrap();
        prop_assert!(leg.foot(joints).distance(foot) < 1e-6);
        prop_assert!((joints.knee - knee).abs() < 1e-5);
    }

    #[test]
    fn a_foot_is_put_where_it_was_asked_for_or_refused(leg in leg(), offset in point(0.6)) {
        match leg.reach(leg.hip + offset) {
            Ok(joints) => prop_assert!(leg.foot(joints).distance(leg.hip + offset) < 1e-6),
            Err(reason) => prop_assert!(reason.starts_with("the foot would be")),
        }
    }

    #[test]
    fn an_aimed_camera_lies_on_the_line_to_its_point(neck in point(0.3), offset in point(3.0)) {
        let head = Head { neck, length: 0.08 };
        let (pan, tilt) = head.aim(neck + offset);
        prop_assert!(head.camera(pan, tilt).distance(neck + offset.normalize() * 0.08) < 1e-9);
    }
}
