//! `std.vision` through the simulator's camera, on other seeds than the manual's figures.

#[allow(dead_code, reason = "the example reports more than is asserted")]
#[path = "../examples/vision/survey.rs"]
mod survey;

use rpl_sim::camera::{Camera, LENS, Scene, table};
use rpl_sim::field::{CAMERA_HEIGHT, HALF_LENGTH};
use rpl_stdlib::geometry::{Point, Pose};
use rpl_stdlib::vision::{Image, Objects, Segmented, Sighting, View};
use survey::{Survey, harsh_shots, shots};

fn scene(eye: Pose, pan: f64) -> Scene<'static> {
    Scene {
        eye,
        pan,
        tilt: -0.1,
        ball: Point::new(-2.0, 0.0),
        robots: &[],
    }
}

fn find(kind: &str, image: &Image, view: View) -> Option<Sighting> {
    let sightings =
        Segmented::new(image, table(), None).sightings(Some(view), LENS, &Objects::default());
    sightings
        .into_iter()
        .find(|sighting| *sighting.kind == *kind)
}

fn view(Scene { pan, tilt, .. }: Scene) -> View {
    View {
        height: CAMERA_HEIGHT,
        pan,
        tilt,
        roll: 0.0,
    }
}

#[test]
fn objects_are_found_and_ranged_although_the_joints_are_a_degree_out() {
    let survey = Survey::of(shots(11, 1f64.to_radians()).take(1200));
    assert!(survey.half_ball_ranged.of > 400 && survey.false_ball.of > 400);
    assert!(
        survey.half_ball_ranged.share() >= 0.95,
        "{}",
        survey.half_ball_ranged.share()
    );
    assert!(
        survey.false_ball.share() < 0.01,
        "{}",
        survey.false_ball.share()
    );
    for (score, range, degrees) in [
        (&survey.goals, 0.1, 1.5),
        (&survey.posts, 0.1, 0.5),
        (&survey.obstacles, 0.35, 6.0),
    ] {
        let errors = score.within(0.9);
        assert!(score.found.share() > 0.8, "{}", score.found.share());
        assert!(
            errors.range < range && errors.bearing.to_degrees() < degrees,
            "{} {}",
            errors.range,
            errors.bearing
        );
    }
    assert!(survey.on_line.of > 1000 && survey.on_line.share() > 0.9);
    // The hall fools it now and then, which is what the consistency filter is for.
    for score in [&survey.goals, &survey.posts] {
        assert!(
            (0.01..0.15).contains(&score.phantoms.share()),
            "{}",
            score.phantoms.share()
        );
    }
}

#[test]
fn the_ball_is_found_in_the_light_of_a_real_hall() {
    let survey = Survey::of(harsh_shots(11, 1f64.to_radians()).take(600));
    assert!(survey.ball.found.of > 150 && survey.false_ball.of > 200);
    let shares = [
        survey.ball.found,
        survey.half_ball_ranged,
        survey.false_ball,
    ]
    .map(|tally| tally.share());
    assert!(
        shares[0] > 0.85 && shares[1] > 0.8 && shares[2] < 0.05,
        "{shares:?}"
    );
}

#[test]
fn a_goal_gives_the_middle_of_its_mouth_or_nothing() {
    let (mut camera, goal) = (Camera::new(3), Point::new(HALF_LENGTH, 0.0));
    for eye in [Pose::new(1.5, 0.0, 0.0), Pose::new(2.0, 0.9, -0.7)] {
        let (truth, mut found) = (eye.to_local(goal).0, 0);
        for step in -30..=30 {
            let scene = scene(eye, f64::from(step) / 40.0);
            if let Some(seen) = find("blue-goal", &camera.render(&scene), view(scene)) {
                assert!(
                    (seen.bearing - truth.to_angle()).abs() < 2f64.to_radians(),
                    "{step}: {seen:?}"
                );
                assert!(
                    (seen.distance / truth.length() - 1.0).abs() < 0.07,
                    "{step}: {seen:?}"
                );
                found += 1;
            }
        }
        assert!((12..30).contains(&found), "{found}");
    }
}

#[test]
fn a_camera_that_is_upside_down_sees_the_same() {
    let robots = [(Pose::new(0.9, 1.0, 1.0), 0)];
    let scene = Scene {
        ball: Point::new(0.5, 1.3),
        robots: &robots,
        ..scene(Pose::new(0.0, 0.9, 0.45), 0.0)
    };
    let image = Camera::new(1).render(&scene);
    let turned: Vec<u8> = image.pixels().iter().rev().flatten().copied().collect();
    let turned = Image::from_ycrcb(image.width(), image.height(), &turned).unwrap();
    for kind in ["ball", "pink-blue", "obstacle"] {
        let upright = find(kind, &image, view(scene)).expect(kind);
        let rolled = find(
            kind,
            &turned,
            View {
                roll: std::f64::consts::PI,
                ..view(scene)
            },
        )
        .expect(kind);
        assert!(
            (upright.distance - rolled.distance).abs() < 0.03,
            "{upright:?} {rolled:?}"
        );
        assert!(
            (upright.bearing - rolled.bearing).abs() < 0.02,
            "{upright:?} {rolled:?}"
        );
    }
}

#[test]
fn a_seed_gives_the_same_frames() {
    let frames = |seed| {
        let mut camera = Camera::new(seed);
        [(); 2].map(|()| camera.render(&scene(Pose::default(), 0.0)))
    };
    assert_eq!(frames(1), frames(1));
    assert_ne!(frames(1)[0], frames(1)[1]);
    assert_ne!(frames(1), frames(2));
    let decoded = Image::decode(&frames(1)[0].to_jpeg(60).unwrap()).unwrap();
    assert_eq!((decoded.width(), decoded.height()), (208, 160));
}
