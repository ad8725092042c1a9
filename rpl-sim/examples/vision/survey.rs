//! Seeded frames from all over the field, and how what `std.vision` makes of them compares with the truth.

use rpl_sim::camera::{BARREL, Camera, LENS, Scene, harsh_table, table};
use rpl_sim::field::*;
use rpl_stdlib::geometry::{Field, Point, Pose, wrap};
use rpl_stdlib::localization::Rng;
use rpl_stdlib::vision::{
    ColorTable, Findings, Image, Lens, Objects, Projection, Segmented, Sighting, View,
};
use std::f64::consts::PI;

/// After so many frames the hall changes, with its light and clutter.
const FRAMES_IN_A_HALL: usize = 25;

pub struct Shot {
    pub image: Image,
    pub view: View,
    pub table: &'static ColorTable,
    lens: Lens,
    /// The true one.
    tilt: f64,
    eye: Pose,
    ball: Point<Field>,
    robots: Vec<(Pose, usize)>,
}

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

fn anywhere(random: &mut Rng) -> Pose {
    Pose::new(
        between(random, -HALF_LENGTH, HALF_LENGTH),
        between(random, -HALF_WIDTH, HALF_WIDTH),
        between(random, -PI, PI),
    )
}

/// Eight robots stand anywhere. The ball lies before the camera in every other frame, and anywhere in the rest.
/// The tilt and roll that the joints report are wrong by up to `joint_error` radians.
pub fn shots(seed: u64, joint_error: f64) -> impl Iterator<Item = Shot> {
    shots_with(Camera::new, table(), LENS, seed, joint_error)
}

/// The same scenes in the light of a real hall, through a lens with barrel distortion.
pub fn harsh_shots(seed: u64, joint_error: f64) -> impl Iterator<Item = Shot> {
    shots_with(Camera::harsh, harsh_table(), BARREL, seed, joint_error)
}

fn shots_with(
    new_camera: fn(u64) -> Camera,
    table: &'static ColorTable,
    lens: Lens,
    seed: u64,
    joint_error: f64,
) -> impl Iterator<Item = Shot> {
    let (mut random, mut camera) = (Rng::with_seed(seed), new_camera(seed));
    (0..).map(move |frame| {
        let random = &mut random;
        if frame % FRAMES_IN_A_HALL == 0 {
            camera = new_camera(random.u64());
        }
        let (pan, tilt) = (
            between(random, -1.5, 1.5),
            between(random, -35.0, 3.0).to_radians(),
        );
        let (eye, ball) = loop {
            let (eye, ahead) = (
                anywhere(random),
                Point::polar(
                    between(random, 0.16, 2.0),
                    pan + between(random, -0.55, 0.55),
                ),
            );
            let ball = if frame % 2 == 0 {
                eye.to_global(ahead)
            } else {
                anywhere(random).at
            };
            if ball.0.x.abs() < HALF_LENGTH
                && ball.0.y.abs() < HALF_WIDTH
                && ball.distance(eye.at) > 0.16
            {
                break (eye, ball);
            }
        };
        let has_room = |pose: &Pose| {
            pose.at.distance(eye.at) > 2.0 * ROBOT_RADIUS
                && pose.at.distance(ball) > ROBOT_RADIUS + BALL_RADIUS
        };
        let robots: Vec<_> = std::iter::repeat_with(|| anywhere(random))
            .filter(has_room)
            .zip([0, 0, 0, 1, 1, 1, 1])
            .collect();
        let image = camera.render(&Scene {
            eye,
            pan,
            tilt,
            ball,
            robots: &robots,
        });
        let mut error = || between(random, -joint_error, joint_error);
        Shot {
            image,
            table,
            lens,
            view: View {
                height: CAMERA_HEIGHT,
                pan,
                tilt: tilt + error(),
                roll: error(),
            },
            tilt,
            eye,
            ball,
            robots,
        }
    })
}

impl Shot {
    pub fn sightings(&self) -> Vec<Sighting> {
        self.findings().sightings
    }

    pub fn findings(&self) -> Findings {
        Segmented::new(&self.image, self.table, None).search(
            Some(self.view),
            self.lens,
            &Objects::default(),
        )
    }

    fn errors(&self, sighting: &Sighting, truth: Point<Field>) -> Errors {
        let truth = self.eye.to_local(truth).0;
        Errors {
            range: (sighting.distance / truth.length() - 1.0).abs(),
            bearing: wrap(sighting.bearing - truth.to_angle()).abs(),
        }
    }

    /// Whether a thing that reaches `reach` to each side, and over `heights`, is wholly in the frame with no robot
    /// in front.
    fn shows(&self, at: Point<Field>, reach: f64, heights: [f64; 2]) -> bool {
        let (local, projection) = (self.eye.to_local(at).0, self.projection());
        let sides = [-reach, reach].map(|side| local + local.normalize().perp() * side);
        let mut corners = sides
            .iter()
            .flat_map(|side| heights.map(|height| side.extend(height - CAMERA_HEIGHT)));
        let size = glam::DVec2::new(self.image.width() as f64, self.image.height() as f64);
        let hides = |(robot, _): &(Pose, usize)| {
            let robot = self.eye.to_local(robot.at).0;
            robot.length() < local.length() - 1e-6
                && robot.angle_to(local).abs()
                    < ROBOT_RADIUS / robot.length() + reach / local.length()
        };
        corners.all(|corner| {
            projection
                .place(corner)
                .is_some_and(|place| place.min(size - place).min_element() > 2.0)
        }) && !self.robots.iter().any(hides)
    }

    fn projection(&self) -> Projection {
        Projection::new(
            self.image.width(),
            self.image.height(),
            self.view,
            self.lens,
        )
    }
}

#[derive(Clone, Copy)]
pub struct Errors {
    /// As a share.
    pub range: f64,
    pub bearing: f64,
}

/// How often something held.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub held: usize,
    pub of: usize,
}

impl Tally {
    fn add(&mut self, held: bool) {
        (self.held, self.of) = (self.held + usize::from(held), self.of + 1);
    }

    pub fn share(&self) -> f64 {
        self.held as f64 / self.of as f64
    }
}

/// How one kind of object fared.
#[derive(Default)]
pub struct Score {
    /// Of those in plain view.
    pub found: Tally,
    /// Of the frames: those with a sighting of something that is not there.
    pub phantoms: Tally,
    /// Of all other sightings.
    pub errors: Vec<Errors>,
}

impl Score {
    /// The error that this share of the sightings stays within.
    pub fn within(&self, share: f64) -> Errors {
        let quantile = |error: fn(&Errors) -> f64| {
            let mut errors: Vec<f64> = self.errors.iter().map(error).collect();
            errors.sort_by(f64::total_cmp);
            errors[(share * errors.len() as f64) as usize]
        };
        Errors {
            range: quantile(|errors| errors.range),
            bearing: quantile(|errors| errors.bearing),
        }
    }

    /// `truths` are the objects of this kind, each with its name and whether it is in plain view.
    fn add(&mut self, shot: &Shot, sightings: &[Sighting], truths: &[(&str, Point<Field>, bool)]) {
        let matched = |sighting: &Sighting, &(kind, at, _): &(&str, Point<Field>, bool)| {
            let (errors, distance) = (shot.errors(sighting, at), at.distance(shot.eye.at));
            (*sighting.kind == *kind
                && errors.range < 0.5
                && errors.bearing < 0.05 + 0.2 / distance)
                .then_some(errors)
        };
        for truth in truths.iter().filter(|truth| truth.2) {
            self.found.add(
                sightings
                    .iter()
                    .any(|sighting| matched(sighting, truth).is_some()),
            );
        }
        let of_kind = sightings
            .iter()
            .filter(|sighting| truths.iter().any(|truth| *sighting.kind == *truth.0));
        let errors: Vec<_> = of_kind
            .map(|sighting| truths.iter().find_map(|truth| matched(sighting, truth)))
            .collect();
        self.phantoms.add(errors.iter().any(Option::is_none));
        self.errors.extend(errors.into_iter().flatten());
    }
}

#[derive(Default)]
pub struct Survey {
    /// The frames in which a ball within 2 m is found with its range within 10%, of those that show at least
    /// half of it, and of those that show any of it.
    pub half_ball_ranged: Tally,
    pub any_ball_ranged: Tally,
    /// The frames that report a ball, of those that show none of it.
    pub false_ball: Tally,
    pub ball: Score,
    pub goals: Score,
    pub posts: Score,
    pub obstacles: Score,
    /// The line points that are within 5 cm and a tenth of their distance from a line.
    pub on_line: Tally,
}

impl Survey {
    pub fn of(shots: impl Iterator<Item = Shot>) -> Survey {
        let mut survey = Survey::default();
        shots.for_each(|shot| survey.add(&shot));
        survey
    }

    fn add(&mut self, shot: &Shot) {
        let (
            sightings,
            &Shot {
                eye, ball, view, ..
            },
        ) = (shot.sightings(), shot);
        let shown = Scene {
            eye,
            pan: view.pan,
            tilt: shot.tilt,
            ball,
            robots: &shot.robots,
        }
        .ball_shown();
        let seen = sightings
            .iter()
            .find(|sighting| &*sighting.kind == "ball")
            .map(|seen| shot.errors(seen, ball));
        let is_ranged = seen.is_some_and(|errors| errors.range <= 0.1 && errors.bearing < 0.1);
        if shown == 0.0 {
            self.false_ball.add(seen.is_some());
        } else if ball.distance(eye.at) <= 2.0 {
            self.any_ball_ranged.add(is_ranged);
            if shown >= 0.5 {
                self.half_ball_ranged.add(is_ranged);
            }
        }
        self.ball.add(
            shot,
            &sightings,
            &[("ball", ball, shown > 0.9 && ball.distance(eye.at) < 4.0)],
        );
        let (goals, posts): (Vec<_>, Vec<_>) = LANDMARKS
            .into_iter()
            .partition(|(name, _)| name.ends_with("goal"));
        let faces = |at: Point<Field>| (at.0.x - eye.at.0.x).abs() > eye.at.0.y.abs() / 2.0;
        let goal = |(name, at)| {
            (
                name,
                at,
                faces(at) && shot.shows(at, GOAL_HALF_WIDTH, [0.0, GOAL_HEIGHT]),
            )
        };
        self.goals.add(
            shot,
            &sightings,
            &Vec::from_iter(goals.into_iter().map(goal)),
        );
        let post = |(name, at)| {
            (
                name,
                at,
                shot.shows(
                    at,
                    POST_RADIUS,
                    [POST_HEIGHT - 2.0 * POST_BAND, POST_HEIGHT],
                ),
            )
        };
        self.posts.add(
            shot,
            &sightings,
            &Vec::from_iter(posts.into_iter().map(post)),
        );
        let robot = |(Pose { at, .. }, _): &(Pose, usize)| {
            (
                "obstacle",
                *at,
                at.distance(eye.at) < 1.5
                    && shot.shows(*at, ROBOT_RADIUS, [0.0, ROBOT_HEIGHT / 2.0]),
            )
        };
        self.obstacles.add(
            shot,
            &sightings,
            &Vec::from_iter(shot.robots.iter().map(robot)),
        );
        for point in sightings
            .iter()
            .filter(|sighting| &*sighting.kind == "line")
        {
            let at = eye.to_global(Point::polar(point.distance, point.bearing));
            self.on_line.add(off_line(at) < 0.05 + 0.1 * point.distance);
        }
    }
}

/// How far a point is from the nearest line, along x or y.
fn off_line(at: Point<Field>) -> f64 {
    let at = at.0.abs();
    let field = (at.x - HALF_LENGTH).max(at.y - HALF_WIDTH);
    let area = (HALF_LENGTH - AREA_DEPTH - at.x).max(at.y - AREA_HALF_WIDTH);
    [field, area, at.x, at.length() - CENTRE_CIRCLE]
        .into_iter()
        .map(f64::abs)
        .fold(f64::INFINITY, f64::min)
}
