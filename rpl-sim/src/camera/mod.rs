//! A robot's camera: frames of the field as an ERS-7 would take them, and the colour table that goes with them.

mod hall;
mod paint;
mod scenery;
mod sensor;
mod solid;
mod tracer;

pub use hall::BARREL;

use crate::chance::Chance;
use crate::field::CAMERA_HEIGHT;
use glam::Vec3A;
use hall::Hall;
use rpl_runtime::{IntoValue, Text, Value};
use rpl_stdlib::geometry::cube;
use rpl_stdlib::geometry::{Field, Point, Pose};
use rpl_stdlib::vision::{ColorTable, Image, Lens, Projection, View};
use sensor::Sensor;
use solid::Solid;
use std::sync::LazyLock;
use tracer::Tracer;

pub const WIDTH: usize = 208;
pub const HEIGHT: usize = 160;
pub const LENS: Lens = Lens {
    across: 56.9f64.to_radians(),
    up: Some(45.2f64.to_radians()),
    fisheye: 0.0,
};

/// The light is always within this share of nominal.
const LIGHT: f64 = 0.2;

/// The shares by which it changes from frame to frame, and by which a hall's lamps are redder or bluer.
const FLICKER: f64 = 0.05;
const CAST: f64 = 0.02;

/// What one robot has before it. Angles are in radians, to the left and upwards.
#[derive(Clone, Copy, Debug)]
pub struct Scene<'a> {
    pub eye: Pose,
    pub pan: f64,
    pub tilt: f64,
    pub ball: Point<Field>,
    /// The other robots, each with its team.
    pub robots: &'a [(Pose, usize)],
}

/// One serves all the robots of a match.
pub struct Camera {
    /// What stands still.
    scenery: Vec<Solid>,
    light: f64,
    cast: Vec3A,
    sensor: Sensor,
    chance: Chance,
    hall: Option<Hall>,
}

impl Camera {
    /// Draws a hall: its light, and what stands round the field.
    pub fn new(seed: u64) -> Camera {
        let mut chance = Chance::new(seed);
        let scenery = [scenery::landmarks(), scenery::clutter(&mut chance)].concat();
        let (light, cast) = (
            chance.between(1.0 - LIGHT, 1.0 + LIGHT),
            chance.between(-CAST, CAST) as f32,
        );
        let sensor = Sensor::new(Chance::new(chance.seed()));
        Camera {
            scenery,
            light,
            cast: Vec3A::new(1.0 + cast, 1.0, 1.0 - cast),
            sensor,
            chance,
            hall: None,
        }
    }

    /// As [`Camera::new`], with the light of a real hall and the lens [`BARREL`].
    pub fn harsh(seed: u64) -> Camera {
        let mut camera = Camera::new(seed);
        camera.scenery.extend(Hall::clutter(&mut camera.chance));
        camera.hall = Some(Hall::new(&mut camera.chance));
        camera
    }

    pub fn render(&mut self, scene: &Scene) -> Image {
        let light =
            (self.light + self.chance.between(-FLICKER, FLICKER)).clamp(1.0 - LIGHT, 1.0 + LIGHT);
        if let Some(hall) = &self.hall {
            let tracer = scene.tracer_through(hall::WIDER, &self.scenery);
            let frame = hall.develop(scene, &tracer, &mut self.chance);
            let rows = frame.as_chunks::<WIDTH>().0;
            return self.sensor.expose(self.cast * light as f32, |y| rows[y]);
        }
        let tracer = scene.tracer(&self.scenery);
        let hits = tracer.hits();
        self.sensor
            .expose(self.cast * light as f32, |y| tracer.row(&hits, y))
    }
}

impl Scene<'_> {
    fn tracer(&self, scenery: &[Solid]) -> Tracer {
        self.tracer_through(LENS, scenery)
    }

    /// The lens must be a pinhole.
    fn tracer_through(&self, lens: Lens, scenery: &[Solid]) -> Tracer {
        let view = View {
            height: CAMERA_HEIGHT,
            pan: self.eye.heading + self.pan,
            tilt: self.tilt,
            roll: 0.0,
        };
        let robots = self
            .robots
            .iter()
            .flat_map(|&(pose, team)| scenery::robot(pose, team));
        let solids = scenery
            .iter()
            .copied()
            .chain(robots)
            .chain([scenery::ball(self.ball)]);
        let eye = (self.eye.at.0.as_vec2(), CAMERA_HEIGHT as f32).into();
        Tracer::new(eye, &Projection::new(WIDTH, HEIGHT, view, lens), solids)
    }

    /// The share of the ball's disc that is in the image and not behind anything, for judging what was seen.
    pub fn ball_shown(&self) -> f64 {
        let pixels = |scene: &Scene, scenery: &[Solid]| {
            scene
                .tracer(scenery)
                .hits()
                .iter()
                .filter(|hit| hit.paint == paint::ORANGE)
                .count() as f64
        };
        let (ball, drop) = (
            self.eye.to_local(self.ball).0,
            CAMERA_HEIGHT - crate::field::BALL_RADIUS,
        );
        if ball.dot(glam::DVec2::from_angle(self.pan)) < -drop {
            return 0.0;
        }
        let facing = Scene {
            pan: ball.to_angle(),
            tilt: -libm::atan2(drop, ball.length()),
            robots: &[],
            ..*self
        };
        // Away from the middle of the image, a thing covers more pixels.
        let [axis, centre] = [self, &facing].map(|it| {
            glam::DVec2::from_angle(it.pan)
                .extend(libm::tan(it.tilt))
                .normalize()
        });
        pixels(self, &scenery::landmarks()) * cube(axis.dot(centre)) / pixels(&facing, &[]).max(1.0)
    }
}

/// The table that a team learns before a match, in nominal light: it calibrates with sheets of coloured paper, and
/// marks each colour in a few frames of the field.
pub fn table() -> &'static ColorTable {
    static TABLE: LazyLock<ColorTable> = LazyLock::new(|| learned(Vec::new()));
    &TABLE
}

/// [`table`] for [`Camera::harsh`]. The ball and the carpet are marked in such frames as a user would: the ball with
/// the square that just fits in it, highlight and underside included.
pub fn harsh_table() -> &'static ColorTable {
    static TABLE: LazyLock<ColorTable> = LazyLock::new(|| {
        let marks = |seed: u64| {
            let eye = Pose::new(1.0, 0.8, seed as f64);
            let (distance, drop) = (0.6, CAMERA_HEIGHT - crate::field::BALL_RADIUS);
            let frame = Camera::harsh(seed).render(&Scene {
                eye,
                pan: 0.0,
                tilt: -libm::atan2(drop, distance),
                ball: eye.to_global(Point::new(distance, 0.0)),
                robots: &[],
            });
            [("orange", 94, 70, 20, 20), ("green", 40, 100, 128, 50)].map(
                |(name, x, y, width, height)| {
                    (
                        name.into(),
                        frame
                            .region(x, y, width, height)
                            .expect("it is in the frame"),
                    )
                },
            )
        };
        learned((0..5).flat_map(marks).collect())
    });
    &TABLE
}

/// From `marked`, and from plain frames for the colours that it lacks.
fn learned(marked: Vec<(Text, Image)>) -> ColorTable {
    let (mut sensor, landmarks) = (Sensor::new(Chance::new(0)), scenery::landmarks());
    let pages = [
        paint::WHITE,
        paint::YELLOW,
        paint::BLUE,
        paint::PINK,
        paint::GREEN,
    ]
    .map(|paint| sensor.expose(Vec3A::ONE, |_| [paint::rgb(paint); WIDTH]));
    let mut samples = marked.clone();
    for (team, side) in [1.0f64, -1.0].into_iter().enumerate() {
        let place = |x: f64, y: f64, heading: f64| {
            Pose::new(side * x, side * y, heading + libm::acos(side))
        };
        let (ball, robots) = (place(1.0, 2.0, 0.0).at, &[(place(1.3, 1.78, 2.0), team)]);
        let tracer = Scene {
            eye: place(0.6, 2.05, -0.25),
            pan: 0.0,
            tilt: -0.05,
            ball,
            robots,
        }
        .tracer(&landmarks);
        let hits = tracer.hits();
        let frame = sensor.expose(Vec3A::ONE, |y| tracer.row(&hits, y));
        for (name, paint) in paint::LEARNED
            .into_iter()
            .filter(|(_, paint)| hits.iter().any(|hit| hit.paint == *paint))
            .filter(|(name, _)| marked.iter().all(|(known, _)| **known != **name))
        {
            let has_other = |index: usize| hits.get(index).is_none_or(|hit| hit.paint != paint);
            let near = |index: usize| {
                [
                    index,
                    index + 1,
                    index + WIDTH,
                    index.wrapping_sub(1),
                    index.wrapping_sub(WIDTH),
                ]
            };
            samples.push((
                name.into(),
                frame.hiding(|index| near(index).into_iter().any(has_other)),
            ));
        }
    }
    ColorTable::learn(&samples, &pages).expect("the sample frames show every colour")
}

/// [`table`] as a plan takes it.
pub fn colors() -> Value {
    table().clone().into_value()
}
