//! Seeded robots that walk about and sense, for measuring localisation.

use rpl_stdlib::geometry::{DVec2, Field, Point, Pose, Robot, wrap};
use rpl_stdlib::localization::{Area, Estimate, Estimator, Frame, Line, Map, Rng, Sighting};
use std::f64::consts::TAU;

/// The seconds between frames.
pub const FRAME: f64 = 0.1;

const HALF_VIEW: f64 = 56.9f64.to_radians() / 2.0;

/// The league's goals and posts, in the order of `Ring::four_legged_league`.
const LEAGUE: [(f64, f64); 6] = [
    (1.5, 2.15),
    (3.0, 0.0),
    (1.5, -2.15),
    (-1.5, -2.15),
    (-3.0, 0.0),
    (-1.5, 2.15),
];

/// What the robot senses in a frame, and the truth.
pub struct Moment {
    pub truth: Pose,
    pub step: Pose<Robot>,
    /// From left to right, each with whether it is real.
    pub sightings: Vec<(Sighting, bool)>,
    pub line_points: Vec<(f64, f64)>,
}

impl Moment {
    pub fn seen(&self) -> Vec<Sighting> {
        self.sightings
            .iter()
            .map(|(sighting, _)| *sighting)
            .collect()
    }

    pub fn update(&self, estimator: &mut Estimator, sightings: &[Sighting]) -> Estimate {
        let frame = Frame {
            step: self.step,
            elapsed: FRAME,
            sightings,
            line_points: &self.line_points,
        };
        estimator.update(frame).0
    }
}

pub struct World {
    pub map: Map,
    /// The share of frames with a landmark that is not there.
    pub phantoms: f64,
    /// How far the head sweeps to each side, how far the camera sees, and how often it sees what is in view.
    sweep: f64,
    pub range: f64,
    detection: f64,
    /// The odometry's lasting errors: the scales of the way and of the turn, and the radians of veer in a metre.
    scales: (f64, f64),
    veer: f64,
    /// For each landmark, the lasting scale of its distance.
    biases: Vec<f64>,
    pose: Pose,
    target: Point<Field>,
    time: f64,
    random: Rng,
}

fn normal(random: &mut Rng) -> f64 {
    (-2.0 * libm::log(1.0 - random.f64())).sqrt() * libm::cos(random.f64() * TAU)
}

/// From -1 to 1.
fn even(random: &mut Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

fn named(places: impl IntoIterator<Item = DVec2>) -> Vec<(String, Point<Field>)> {
    let name = |(index, at)| (format!("mark{index}"), Point::of(at));
    places.into_iter().enumerate().map(name).collect()
}

impl World {
    /// The league's field of 6 by 4 m. The head sweeps, and sees a landmark nine times in ten. The odometry is off by up
    /// to 8% for good.
    pub fn field(seed: u64, phantoms: f64) -> World {
        let mut random = Rng::with_seed(1000 + seed);
        let corners = [(3.0, 2.0), (3.0, -2.0), (-3.0, -2.0), (-3.0, 2.0)].map(DVec2::from);
        let sides = (0..4).map(|at| (corners[at], corners[(at + 1) % 4]));
        let straight = sides.chain([(DVec2::Y * 2.0, DVec2::Y * -2.0)]);
        let circle = Line::Circle {
            centre: DVec2::ZERO,
            radius: 0.35,
        };
        let scale = 1.0 + 0.08 * even(&mut random);
        World {
            map: Map {
                landmarks: named(LEAGUE.map(DVec2::from)),
                area: Area {
                    centre: DVec2::ZERO,
                    size: DVec2::new(6.6, 4.6),
                },
                lines: straight
                    .map(|(from, to)| Line::Straight { from, to })
                    .chain([circle])
                    .collect(),
            },
            phantoms,
            sweep: 1.4,
            range: f64::INFINITY,
            detection: 0.9,
            scales: (scale, scale),
            veer: 0.0,
            biases: vec![1.0; LEAGUE.len()],
            pose: Pose::default(),
            target: Point::default(),
            time: 0.0,
            random,
        }
        .started()
    }

    /// A hall of 12 by 8 m with its origin in a corner, and five clusters of three landmarks within 40 cm. The camera is
    /// fixed, and sees a landmark within 6 m every other frame, with a lasting error of up to 5% in its distance. The
    /// odometry is off by up to 10% for good, and veers by up to 4 degrees in a metre.
    pub fn hall(seed: u64) -> World {
        let mut random = Rng::with_seed(2000 + seed);
        let (size, mut places) = (DVec2::new(12.0, 8.0), Vec::new());
        for _ in 0..5 {
            let middle = DVec2::new(random.f64(), random.f64()) * size;
            places.extend(
                [(); 3].map(|()| middle + DVec2::new(even(&mut random), even(&mut random)) * 0.2),
            );
        }
        World {
            biases: places
                .iter()
                .map(|_| 1.0 + 0.05 * even(&mut random))
                .collect(),
            map: Map {
                landmarks: named(places),
                area: Area {
                    centre: size / 2.0,
                    size,
                },
                lines: Vec::new(),
            },
            phantoms: 0.02,
            sweep: 0.0,
            range: 6.0,
            detection: 0.5,
            scales: (1.0 + 0.1 * even(&mut random), 1.0 + 0.1 * even(&mut random)),
            veer: 4f64.to_radians() * even(&mut random),
            pose: Pose::default(),
            target: Point::default(),
            time: 0.0,
            random,
        }
        .started()
    }

    fn started(mut self) -> World {
        (self.pose, self.target) = (self.anywhere(), self.anywhere().at);
        self
    }

    fn anywhere(&mut self) -> Pose {
        let (Area { centre, size }, random) = (self.map.area, &mut self.random);
        Pose {
            at: Point::of(centre + DVec2::new(even(random), even(random)) * (size / 2.0 - 0.6)),
            heading: wrap(random.f64() * TAU),
        }
    }

    /// Carries the robot at least 2 m away.
    pub fn kidnap(&mut self) {
        let before = self.pose.at;
        while self.pose.at.distance(before) < 2.0 {
            self.pose = self.anywhere();
        }
    }

    /// The robot walks between random places at 30 cm/s, and each step is off by 15%. A sighting is off by 10% in
    /// distance and 1.5 degrees in bearing.
    pub fn next_moment(&mut self) -> Moment {
        if self.pose.at.distance(self.target) < 0.2 {
            self.target = self.anywhere().at;
        }
        let way = self.pose.to_local(self.target).0.to_angle();
        let (ahead, turn) = (
            if way.abs() < 1.0 { 0.03 } else { 0.0 },
            way.clamp(-0.2, 0.2),
        );
        let mut real = |part: f64| part + 0.15 * part.abs().max(ahead) * normal(&mut self.random);
        let turned = turn * self.scales.1 + self.veer * ahead;
        self.pose = self.pose.then(Pose::new(
            real(ahead * self.scales.0),
            real(0.0),
            real(turned),
        ));
        self.time += FRAME;
        let pan = self.sweep * libm::sin(2.0 * self.time);
        Moment {
            truth: self.pose,
            step: Pose::new(ahead, 0.0, turn),
            sightings: self.sightings(pan),
            line_points: self.line_points(pan),
        }
    }

    /// The distance and bearing of a place as the camera gives them, if it is in view.
    fn measure(&mut self, at: DVec2, pan: f64, range: f64) -> Option<(f64, f64)> {
        let local = self.pose.to_local(Point::of(at)).0;
        let (distance, bearing, random) = (local.length(), local.to_angle(), &mut self.random);
        (distance < range && wrap(bearing - pan).abs() < HALF_VIEW && random.f64() < self.detection)
            .then(|| {
                (
                    distance * (1.0 + 0.1 * normal(random)),
                    bearing + 1.5f64.to_radians() * normal(random),
                )
            })
    }

    fn sightings(&mut self, pan: f64) -> Vec<(Sighting, bool)> {
        let (count, mut seen) = (self.map.landmarks.len(), Vec::new());
        for index in 0..count {
            if let Some((distance, bearing)) =
                self.measure(self.map.landmarks[index].1.0, pan, self.range)
            {
                seen.push(((index, distance * self.biases[index], bearing), true));
            }
        }
        let random = &mut self.random;
        if random.f64() < self.phantoms {
            let phantom = (
                random.index(count),
                0.7 + 4.3 * random.f64(),
                pan + HALF_VIEW * even(random),
            );
            seen.push((phantom, false));
        }
        seen.sort_by(|a, b| b.0.2.total_cmp(&a.0.2));
        seen
    }

    /// Up to six points within 2 m.
    fn line_points(&mut self, pan: f64) -> Vec<(f64, f64)> {
        let mut points = Vec::new();
        for _ in 0..if self.map.lines.is_empty() { 0 } else { 60 } {
            let (index, along) = (self.random.index(self.map.lines.len()), self.random.f64());
            let at = match self.map.lines[index] {
                Line::Straight { from, to } => from.lerp(to, along),
                Line::Circle { centre, radius } => centre + DVec2::from_angle(along * TAU) * radius,
            };
            points.extend(self.measure(at, pan, 2.0));
        }
        points.truncate(6);
        points
    }
}
