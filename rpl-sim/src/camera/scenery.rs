//! What there is to see: the ground, the field's goals and posts, robots, and the clutter of the hall.

use super::paint::*;
use super::solid::{Shape, Solid};
use crate::chance::Chance;
use crate::field::*;
use glam::{Vec2, Vec3A};
use rpl_stdlib::geometry::{Field, Point, Pose};

/// How many people and bags stand round the carpet.
const BYSTANDERS: usize = 26;

/// The thickness of a goal's wall, and again of its white outer skin.
const BOARD: f32 = 0.006;

const CARPET: Vec2 = Vec2::new((HALF_LENGTH + BORDER) as f32, (HALF_WIDTH + BORDER) as f32);

#[inline]
pub fn ground(at: Vec2) -> Paint {
    const HALF_LINE: f32 = LINE_WIDTH as f32 / 2.0;
    const LINES: Vec2 = Vec2::new(HALF_LENGTH as f32, HALF_WIDTH as f32);
    const AREA: Vec2 = Vec2::new((HALF_LENGTH - AREA_DEPTH) as f32, AREA_HALF_WIDTH as f32);
    const CIRCLE: f32 = CENTRE_CIRCLE as f32;
    let (at, larger) = (at.abs(), |a: f32, b: f32| if a > b { a } else { b });
    // How far outside the field's lines it is, and outside those of a penalty area.
    let (outside, off_area) = (
        larger(at.x - LINES.x, at.y - LINES.y),
        larger(AREA.x - at.x, at.y - AREA.y),
    );
    let off_circle = (at.length_squared() - CIRCLE * CIRCLE) * (0.5 / CIRCLE);
    // Without branches, so that several pixels are done at once.
    let is_near = [outside, at.x, off_area, off_circle]
        .iter()
        .fold(false, |is_near, off| is_near | (off.abs() < HALF_LINE));
    let plain = if outside > BORDER as f32 {
        FLOOR
    } else {
        GREEN
    };
    if is_near & (outside < HALF_LINE) {
        WHITE
    } else {
        plain
    }
}

pub fn ball(at: Point<Field>) -> Solid {
    Solid::sphere(
        (at.0.as_vec2(), BALL_RADIUS as f32).into(),
        BALL_RADIUS as f32,
        ORANGE,
    )
}

/// A crouching dog: grey fore and hind legs, a white body in its team's jersey, and a head.
pub fn robot(pose: Pose, team: usize) -> [Solid; 5] {
    let (at, along) = (pose.at.0.as_vec2(), Vec2::from_angle(pose.heading as f32));
    let part = |ahead: f32, half: [f32; 2], heights, paint| {
        Solid::upright(
            Shape::Block(along),
            at + along * ahead,
            half.into(),
            heights,
            paint,
        )
    };
    let head = 0.04;
    [
        part(0.06, [0.04, 0.075], (0.0, 0.055), GREY),
        part(-0.06, [0.04, 0.075], (0.0, 0.055), GREY),
        part(0.0, [0.095, 0.06], (0.035, 0.125), WHITE),
        part(
            -0.01,
            [0.05, 0.064],
            (0.065, 0.129),
            if team == 0 { RED } else { NAVY },
        ),
        Solid::sphere(
            (
                at + along * (ROBOT_RADIUS as f32 - head),
                ROBOT_HEIGHT as f32 - head,
            )
                .into(),
            head,
            WHITE,
        ),
    ]
}

/// The goals and the posts, with the colours that their names give.
pub fn landmarks() -> Vec<Solid> {
    let paint = |name: &str| {
        LEARNED
            .iter()
            .find(|(known, _)| *known == name)
            .map_or(WHITE, |(_, paint)| *paint)
    };
    let mut solids = Vec::new();
    for (name, at) in LANDMARKS {
        match name.split_once('-') {
            Some((color, "goal")) => solids.extend(goal(at.0.x as f32, paint(color))),
            Some((upper, lower)) => solids.extend(post(
                at.0.as_vec2(),
                1.0,
                [WHITE, paint(lower), paint(upper)],
            )),
            None => {}
        }
    }
    solids
}

fn goal(line: f32, paint: Paint) -> impl Iterator<Item = Solid> {
    let (depth, half_width) = (GOAL_DEPTH as f32, GOAL_HALF_WIDTH as f32);
    [(BOARD / 2.0, paint), (1.5 * BOARD, WHITE)]
        .into_iter()
        .flat_map(move |(out, paint)| {
            let wall = |behind: f32, y: f32, half: [f32; 2]| {
                let at = Vec2::new(line + behind * line.signum(), y);
                Solid::upright(
                    Shape::Block(Vec2::X),
                    at,
                    half.into(),
                    (0.0, GOAL_HEIGHT as f32),
                    paint,
                )
            };
            let side = |sign: f32| {
                wall(
                    depth / 2.0,
                    sign * (half_width + out),
                    [depth / 2.0, BOARD / 2.0],
                )
            };
            [
                wall(depth + out, 0.0, [BOARD / 2.0, half_width + out]),
                side(1.0),
                side(-1.0),
            ]
        })
}

/// With its paints from the ground up.
fn post(at: Vec2, scale: f32, paints: [Paint; 3]) -> [Solid; 3] {
    let levels = [
        0.0,
        POST_HEIGHT - 2.0 * POST_BAND,
        POST_HEIGHT - POST_BAND,
        POST_HEIGHT,
    ]
    .map(|level| level as f32 * scale);
    let half = Vec2::splat(POST_RADIUS as f32 * scale);
    [0, 1, 2].map(|part| {
        Solid::upright(
            Shape::Cylinder,
            at,
            half,
            (levels[part], levels[part + 1]),
            paints[part],
        )
    })
}

/// People and bags in any colours, and a few things that look like a post, a goal or the ball.
pub fn clutter(chance: &mut Chance) -> Vec<Solid> {
    let mut solids = Vec::new();
    for _ in 0..BYSTANDERS {
        let (at, shape) = (
            off_field(chance, 0.4, 2.0),
            Shape::Block(Vec2::from_angle(between(chance, 0.0, 3.2))),
        );
        let (half, waist) = (
            Vec2::new(between(chance, 0.08, 0.25), 0.1),
            between(chance, 0.15, 0.8),
        );
        solids.push(Solid::upright(
            shape,
            at,
            half,
            (0.0, waist),
            any_paint(chance),
        ));
        if chance.happens(0.6) {
            solids.push(Solid::upright(
                shape,
                at,
                half * 1.2,
                (waist, 1.8 * waist),
                any_paint(chance),
            ));
        }
    }
    // Children in pink, a box of a goal's colour, and an orange toy.
    for _ in 0..3 {
        let other = *chance.pick(&[BLUE, YELLOW]);
        let legs = if chance.happens(0.4) {
            WHITE
        } else {
            any_paint(chance)
        };
        let paints = if chance.happens(0.5) {
            [legs, other, PINK]
        } else {
            [legs, PINK, other]
        };
        solids.extend(post(
            off_field(chance, 0.3, 1.5),
            between(chance, 1.0, 1.8),
            paints,
        ));
    }
    let (half, height) = (
        Vec2::new(between(chance, 0.2, 0.4), 0.15),
        between(chance, 0.25, 0.4),
    );
    solids.push(Solid::upright(
        Shape::Block(Vec2::X),
        off_field(chance, 0.4, 0.8),
        half,
        (0.0, height),
        *chance.pick(&[BLUE, YELLOW]),
    ));
    let radius = between(chance, 0.05, 0.12);
    solids.push(Solid::sphere(
        Vec3A::from((off_field(chance, 0.3, 1.5), radius)),
        radius,
        ORANGE,
    ));
    solids
}

pub fn between(chance: &mut Chance, low: f64, high: f64) -> f32 {
    chance.between(low, high) as f32
}

/// A place that is between `least` and `most` beyond the carpet.
pub fn off_field(chance: &mut Chance, least: f64, most: f64) -> Vec2 {
    let direction = Vec2::from_angle(between(chance, 0.0, std::f64::consts::TAU));
    direction * ((CARPET + between(chance, least, most)) / direction.abs()).min_element()
}

/// One in four is a colour of the field's.
fn any_paint(chance: &mut Chance) -> Paint {
    if chance.happens(0.25) {
        chance.pick(&LEARNED).1
    } else {
        (0..3).fold(0, |paint, _| {
            paint << 8 | chance.between(20.0, 210.0) as Paint
        })
    }
}
