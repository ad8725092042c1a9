//! The ball. Two searches propose discs, and one set of tests judges them.
//!
//! `sharp` fits the outline of a blob. It is quick and gives an exact range, but needs even light. `soft` fits the
//! outline of a spot, which does not depend on the classes. It runs unless `sharp` has found a ball beyond doubt.

mod circle;
mod recorded;
mod sharp;
mod soft;
mod spots;
mod unmixing;

use super::{Frame, Reason, Sighting, VIEW_TOLERANCE};
use crate::geometry::square;
use crate::vision::Bounds;
use circle::Circle;
use glam::DVec2;
use spots::Spot;
use unmixing::Unmixer;

const LEAST_EDGE_POINTS: usize = 8;

/// In pixels. Any smaller speck is round.
const LEAST_RADIUS: f64 = 1.5;

/// From this radius in pixels on, an outline is evidence by itself. A smaller disc is judged mostly by its colour.
const CLEAR_RADIUS: f64 = 5.0;

/// Only so many of the strongest spots are tried.
const SPOTS: usize = 96;

/// A disc must hold this much more of the ball's colour than most of what is round it, and this many times as much.
const LEAST_CONTRAST: f32 = 0.3;
const LEAST_RATIO: f32 = 1.8;

/// A spot has the ball's colour if the table says so of this share of its pixels. A clear one may also be paler, as long
/// as its tint is within `MOST_TINT_ERROR` of the ball's.
const LEAST_CLASSIFIED: f64 = 0.3;
const MOST_TINT_ERROR: f32 = 0.13;

/// The share of a disc's surroundings that must be carpet, both close to it and on wider rings. Their distances from it
/// are shares of the image's longer side.
const LEAST_CARPET: f64 = 0.25;
const FIELD_RINGS: [f64; 2] = [0.04, 0.08];

/// With a view, the share of the places beside a disc's lowest part that must have the carpet's class, or else must
/// be like carpet. A green box on one side is like carpet in half of them.
const LEAST_BESIDE: (f64, f64) = (0.35, 0.7);

/// A sharp and clear disc is beyond doubt if this share of its edge is round. Without a view, it needs no carpet.
const PLAINLY_ROUND: f64 = 0.85;

/// The deviation of the view's tilt. It weighs the range by the ground against the range by size.
const TILT_ERROR: f64 = 0.7f64.to_radians();

/// Something round that may be the ball.
struct Disc {
    circle: Circle,
    bounds: Bounds,
    /// The share of its edge that is on the circle.
    round: f64,
    /// The deviation of the circle's radius.
    radius_error: f64,
    is_sharp: bool,
}

impl Disc {
    fn sighting(&self, distance: f64) -> Sighting {
        Sighting {
            kind: "ball".into(),
            distance,
            bearing: self.circle.centre.truncate().to_angle(),
            bounds: self.bounds,
        }
    }
}

/// A disc that has passed the tests.
struct Ball {
    disc: Disc,
    distance: f64,
    /// Of several balls, the one with the highest score is given.
    score: f64,
}

impl Frame<'_> {
    pub(super) fn ball(&self) -> Option<Sighting> {
        let class = self.table.class(&self.objects.ball_color)?;
        let unmixer = Unmixer::new(self, class);
        let (mut balls, mut failed) = (Vec::new(), Vec::new());
        // The things that need no second look, because their sharp outline has told all.
        let mut judged = Vec::new();
        for blob in self.candidates(&self.objects.ball_color) {
            let disc = self.sharp_disc(blob);
            if disc.as_ref().is_ok_and(|disc| disc.round >= PLAINLY_ROUND) {
                judged.push(blob.bounds);
            }
            match disc.and_then(|disc| self.judge(disc, unmixer.as_ref())) {
                Ok(ball) => balls.push(ball),
                Err(reason) => failed.push((blob.bounds, reason)),
            }
        }
        let is_settled = |ball: &Ball| self.is_beyond_doubt(&ball.disc);
        if let Some(unmixer) = unmixer.filter(|_| !balls.iter().any(is_settled)) {
            let spots = self.spots(&unmixer, |x, y| self.may_show_ball(x, y));
            for cuts in spots.iter().take(SPOTS) {
                if judged
                    .iter()
                    .any(|blob| blob.is_about(cuts[cuts.len() - 1].bounds))
                {
                    continue;
                }
                match self.best_cut(cuts, &unmixer) {
                    // The sharp outline of the same thing gives the better range.
                    Ok(ball)
                        if balls
                            .iter()
                            .any(|it| it.disc.bounds.overlaps(ball.disc.bounds)) => {}
                    Ok(ball) => balls.push(ball),
                    Err((bounds, reason)) => {
                        failed.retain(|(blob, _)| !blob.is_about(bounds));
                        failed.push((bounds, reason));
                    }
                }
            }
        }
        balls.sort_by(|a, b| b.score.total_cmp(&a.score));
        failed.retain(|(bounds, _)| !balls.iter().any(|it| it.disc.bounds.is_about(*bounds)));
        let outscored = balls
            .iter()
            .skip(1)
            .map(|it| (it.disc.bounds, Reason::Outscored));
        for (bounds, reason) in outscored.chain(failed) {
            self.reject("ball", bounds, reason);
        }
        balls.first().map(|ball| ball.disc.sighting(ball.distance))
    }

    /// A camera that is higher than the ball sees none of it above the horizon.
    fn may_show_ball(&self, x: usize, y: usize) -> bool {
        self.height
            .is_none_or(|camera| camera <= 2.0 * self.objects.ball_radius)
            || self.projection.ray(DVec2::new(x as f64, y as f64)).z < VIEW_TOLERANCE
    }

    /// The widest cut of a spot that is a ball, or else why the widest is none. There is at least one cut.
    fn best_cut(&self, cuts: &[Spot], unmixer: &Unmixer) -> Result<Ball, (Bounds, Reason)> {
        let judged = |spot: &Spot| {
            if !self.has_carpet_near(spot.bounds, unmixer) {
                return Err(Reason::OffCarpet(0.0));
            }
            let disc = self.soft_disc(unmixer, spot)?;
            let is_pale_ball =
                self.is_clear(&disc) && unmixer.tint_error(spot.color) <= MOST_TINT_ERROR;
            if spot.classified < LEAST_CLASSIFIED && !is_pale_ball {
                return Err(Reason::OtherColor(spot.classified));
            }
            self.judge(disc, Some(unmixer))
        };
        let (widest, narrower) = (&cuts[cuts.len() - 1], &cuts[..cuts.len() - 1]);
        judged(widest).or_else(|reason| {
            let ball = narrower.iter().rev().find_map(|spot| judged(spot).ok());
            ball.ok_or((widest.bounds, reason))
        })
    }

    /// A quick look round a box, which spares fitting a circle to most of the hall.
    fn has_carpet_near(&self, bounds: Bounds, unmixer: &Unmixer) -> bool {
        let margin = (bounds.width().max(bounds.height()) / 2 + 3) as isize;
        let three = |from: u32, to: u32| {
            [
                from as isize - margin,
                from.midpoint(to) as isize,
                to as isize + margin,
            ]
        };
        let is_carpet = |x: isize, y: isize| {
            // What is beyond the image may be carpet.
            self.classes.at(x, y).is_none_or(|class| {
                Some(class) == self.carpet || unmixer.is_like_carpet(x as usize, y as usize)
            })
        };
        let (columns, rows) = (
            three(bounds.left, bounds.right),
            three(bounds.top, bounds.bottom),
        );
        self.carpet.is_none()
            || columns
                .iter()
                .any(|&x| rows.iter().any(|&y| is_carpet(x, y)))
    }

    fn is_clear(&self, disc: &Disc) -> bool {
        disc.circle.radius >= CLEAR_RADIUS * self.projection.pixel
    }

    fn is_at_border(&self, bounds: Bounds) -> bool {
        bounds.left.min(bounds.top) == 0
            || bounds.right as usize == self.classes.width
            || bounds.bottom as usize == self.classes.height
    }

    fn is_beyond_doubt(&self, disc: &Disc) -> bool {
        disc.is_sharp && self.is_clear(disc) && disc.round >= PLAINLY_ROUND
    }

    fn judge(&self, disc: Disc, unmixer: Option<&Unmixer>) -> Result<Ball, Reason> {
        let radius = disc.circle.radius / self.projection.pixel;
        if radius < LEAST_RADIUS {
            return Err(Reason::TooSmall);
        }
        // A speck at the border may be the tip of anything.
        if !disc.is_sharp && !self.is_clear(&disc) && self.is_at_border(disc.bounds) {
            return Err(Reason::TooLittleEdge);
        }
        let contrast = unmixer.map_or(Ok(1.0), |it| self.contrast(disc.circle, it))?;
        let carpet = self.carpet_round(&disc, unmixer)?;
        let distance = self.range(&disc)?;
        Ok(Ball {
            score: disc.round * contrast.min(1.0) * (0.25 + carpet) * libm::log(1.0 + radius),
            distance,
            disc,
        })
    }

    /// The pixels of the image on rings round a circle's centre, whose radii are multiples of the circle's.
    fn places_round(&self, circle: Circle, rings: &[f64]) -> Vec<(usize, usize)> {
        const PLACES: usize = 16;
        let (left, down) = circle.axes();
        let tangent = circle.radius / (1.0 - square(circle.radius)).sqrt();
        let turn = DVec2::from_angle(std::f64::consts::TAU / PLACES as f64);
        let ways = std::iter::successors(Some(DVec2::X), |way| Some(turn.rotate(*way)));
        let offsets = ways
            .take(PLACES)
            .flat_map(|way| rings.iter().map(move |ring| way * ring * tangent));
        let place =
            |offset: DVec2| self.pixel_towards(circle.centre + left * offset.x + down * offset.y);
        offsets.filter_map(place).collect()
    }

    /// The multiple of a circle's radius that is clear of its blurred edge.
    fn clearance(&self, circle: Circle) -> f64 {
        1.4 + 1.5 * self.projection.pixel / circle.radius
    }

    /// How much more of the ball's colour a circle holds than its surroundings. A bright patch on a banner, or the end
    /// of a stripe, has too little.
    fn contrast(&self, circle: Circle, unmixer: &Unmixer) -> Result<f64, Reason> {
        let upper_quartile = |rings: &[f64]| {
            let places = self.places_round(circle, rings).into_iter();
            let mut amounts: Vec<f32> = places.map(|(x, y)| unmixer.amount(x, y)).collect();
            amounts.sort_by(f32::total_cmp);
            amounts.get(3 * amounts.len() / 4).copied()
        };
        let inside = upper_quartile(&[0.3, 0.7]).unwrap_or(1.0);
        let outside = upper_quartile(&[self.clearance(circle)]).unwrap_or(0.0);
        if inside - outside < LEAST_CONTRAST || inside < LEAST_RATIO * outside {
            return Err(Reason::Faint);
        }
        Ok(f64::from(inside - outside))
    }

    /// The share of a disc's surroundings that is carpet.
    fn carpet_round(&self, disc: &Disc, unmixer: Option<&Unmixer>) -> Result<f64, Reason> {
        let (circle, clearance) = (disc.circle, self.clearance(disc.circle));
        if self.carpet.is_none() {
            return Ok(1.0);
        }
        // Where the image shows none of the places, they may all be carpet.
        let share_of = |places: Vec<(usize, usize)>| {
            let is_carpet = |&&(x, y): &&(usize, usize)| {
                self.classes.at(x as isize, y as isize) == self.carpet
                    || unmixer.is_some_and(|unmixer| unmixer.is_like_carpet(x, y))
            };
            match places.len() {
                0 => 1.0,
                shown => places.iter().filter(is_carpet).count() as f64 / shown as f64,
            }
        };
        let share =
            share_of(self.places_round(circle, &[clearance, clearance + 0.7, clearance + 1.5]));
        // A green shirt or poster is too small to be the field.
        let is_on_field = || {
            let side = self.classes.width.max(self.classes.height) as f64;
            let rings = FIELD_RINGS
                .map(|ring| clearance + ring * side * self.projection.pixel / circle.radius);
            share >= LEAST_CARPET && share_of(self.places_round(circle, &rings)) >= LEAST_CARPET
        };
        // An orange thing beyond the field has carpet below it at most, and none beside its lowest part.
        let has_carpet_beside = || {
            let places = self.places_beside(disc);
            let plain = places
                .iter()
                .filter(|&&place| Some(self.class(place)) == self.carpet);
            let plain = plain.count() as f64 / places.len().max(1) as f64;
            if disc.is_sharp && (plain > 0.0 || places.is_empty()) {
                return true;
            }
            // Lines and robots tell nothing of what the ball lies on.
            let is_telling = |&(x, y): &(usize, usize)| {
                Some(self.class((x, y))) == self.carpet
                    || !unmixer.is_some_and(|it| it.is_colorless(x, y))
            };
            let telling: Vec<_> = places.iter().copied().filter(is_telling).collect();
            let has_enough = 4 * telling.len() >= places.len();
            (plain >= LEAST_BESIDE.0 || has_enough && share_of(telling) >= LEAST_BESIDE.1)
                && is_on_field()
        };
        let is_on_carpet = match self.height {
            Some(_) => has_carpet_beside(),
            None => self.is_beyond_doubt(disc) || is_on_field(),
        };
        if is_on_carpet {
            Ok(share)
        } else {
            Err(Reason::OffCarpet(share))
        }
    }

    fn places_beside(&self, disc: &Disc) -> Vec<(usize, usize)> {
        let (circle, (left, down)) = (disc.circle, disc.circle.axes());
        let blur = if disc.is_sharp {
            0.0
        } else {
            3.0 * disc.radius_error
        };
        let clear = circle.radius + self.projection.pixel + blur;
        let offsets = [-1.5, -1.0, 1.0, 1.5].into_iter().flat_map(|aside| {
            [0.5, 0.8].map(|below| left * aside * clear + down * below * circle.radius)
        });
        offsets
            .filter_map(|offset| self.pixel_towards(circle.centre + offset))
            .collect()
    }

    /// The distance along the ground. It fails if a ball of this size would not lie on the ground.
    fn range(&self, disc: &Disc) -> Result<f64, Reason> {
        let (circle, radius) = (disc.circle, self.objects.ball_radius);
        let Some(camera) = self.height else {
            return Ok(radius / circle.radius);
        };
        let level = circle.centre.truncate().length();
        let slack = if disc.is_sharp {
            0.0
        } else {
            2.0 * disc.radius_error
        };
        let fits = |seen: f64| {
            self.misplaced(circle.centre.z / level, level * radius / seen, radius) <= 1.0
        };
        // Each way gives the inverse of the distance, with an error that does not depend on it.
        let (by_size, size_weight) = (circle.radius / radius, square(radius / disc.radius_error));
        let (drop, ground_weight) = (camera - radius, square(TILT_ERROR).recip());
        let inverse = (by_size * size_weight - circle.centre.z * drop * ground_weight)
            / (size_weight + drop * drop * ground_weight);
        if inverse > 0.0
            && [0.0, slack, -slack / 2.0]
                .iter()
                .any(|more| fits(circle.radius + more))
        {
            return Ok(level / inverse);
        }
        // On the ground, the centre is one radius up: camera + distance * z = radius, with distance = radius / sine.
        let fitting = camera / (1.0 - circle.centre.z / circle.radius);
        Err(if circle.centre.z < 0.0 {
            Reason::WrongSize {
                given: radius,
                fitting,
            }
        } else {
            Reason::AboveHorizon
        })
    }
}
