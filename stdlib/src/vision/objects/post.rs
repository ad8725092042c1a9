//! Posts: a band of the posts' own colour above or below a band of a goal's colour.

use super::outline::{Side, extent};
use super::{Frame, Reason, Sighting};
use crate::vision::Blob;
use glam::DVec2;

/// A band is a solid rectangle, which fills half its box even when the camera is rolled.
const LEAST_DENSITY: f64 = 0.45;

/// No measure of a post may give a distance that is this many times that of all of them together.
const MOST_DISAGREEMENT: f64 = 1.35;

impl Frame<'_> {
    /// Finds at most one post of each kind: the one whose bands are nearest to the expected height.
    pub(super) fn posts(&self) -> Vec<Sighting> {
        let mut posts = Vec::new();
        for own in self.candidates(&self.objects.post_color) {
            let others = self
                .objects
                .goal_colors
                .iter()
                .flat_map(|color| self.candidates(color));
            let mut reason = Reason::NoSecondBand;
            let post = others
                .filter(|other| may_be_bands(own, other))
                .find_map(|other| self.as_post([own, other]).map_err(|why| reason = why).ok());
            match post {
                Some(post) => posts.push(post),
                None => self.reject("post", own.bounds, reason),
            }
        }
        posts.sort_by(|a, b| (*a.1.kind).cmp(&*b.1.kind).then(a.0.total_cmp(&b.0)));
        posts.dedup_by(|(_, worse), (_, better)| {
            let is_second = worse.kind == better.kind;
            if is_second {
                self.reject("post", worse.bounds, Reason::Outscored);
            }
            is_second
        });
        posts.into_iter().map(|(_, post)| post).collect()
    }

    /// With how misplaced it is.
    fn as_post(&self, blobs: [&Blob; 2]) -> Result<(f64, Sighting), Reason> {
        let mut bands = blobs.map(|blob| {
            let outline = self.outline(blob.class, blob.bounds);
            let middle =
                outline.iter().map(|edge| edge.slope()).sum::<f64>() / outline.len() as f64;
            (
                middle,
                blob.class,
                [Side::Left, Side::Right, Side::Top, Side::Bottom]
                    .map(|side| extent(&outline, side)),
            )
        });
        bands.sort_by(|a, b| b.0.total_cmp(&a.0));
        let [
            (_, upper, [upper_left, upper_right, top, above]),
            (_, lower, [lower_left, lower_right, below, bottom]),
        ] = bands;
        let (radius, band, joint) = (
            self.objects.post_radius,
            self.objects.post_band,
            (above.ok_or(Reason::SideOutOfView)? + below.ok_or(Reason::SideOutOfView)?) / 2.0,
        );
        // Each is a size in metres and the angle that it takes up.
        let width = |left: Option<f64>, right: Option<f64>| Some((2.0 * radius, left? - right?));
        let heights = [
            top.map(|top| (band, top - joint)),
            bottom.map(|bottom| (band, joint - bottom)),
        ];
        let sizes = [
            width(upper_left, upper_right),
            width(lower_left, lower_right),
            heights[0],
            heights[1],
        ];
        let sizes: Vec<(f64, f64)> = sizes.into_iter().flatten().collect();
        let seen_at = sizes.iter().map(|size| size.0).sum::<f64>()
            / sizes.iter().map(|size| size.1).sum::<f64>();
        let slack = self.projection.pixel / 2.0;
        let agrees = |&(size, angle): &(f64, f64)| {
            let expected = size / seen_at;
            (expected / MOST_DISAGREEMENT - slack..expected * MOST_DISAGREEMENT + slack)
                .contains(&angle)
        };
        // Heights are measured on the post's near face, and widths through its axis.
        let distance = seen_at + radius / 2.0;
        let half = radius / distance;
        let bearing = |left: Option<f64>, right: Option<f64>| match (left, right) {
            (Some(left), Some(right)) => Some((left + right) / 2.0),
            _ => left
                .map(|left| left - half)
                .or(right.map(|right| right + half)),
        };
        let (one, other) = (
            bearing(upper_left, upper_right).ok_or(Reason::SideOutOfView)?,
            bearing(lower_left, lower_right).ok_or(Reason::SideOutOfView)?,
        );
        let (bearing, misplaced) = (
            (one + other) / 2.0,
            self.misplaced(joint, distance, self.objects.post_height - band),
        );
        let stem = [1.3, 1.6, 2.2]
            .map(|bands| DVec2::from_angle(bearing).extend(joint - bands * band / distance));
        if !(sizes.len() >= 2 && sizes.iter().all(agrees) && (one - other).abs() < half) {
            return Err(Reason::WrongProportions);
        } else if misplaced.is_nan() || misplaced > 1.0 {
            return Err(Reason::WrongHeight);
        } else if !self.may_show(self.table.class(&self.objects.post_stem), stem) {
            return Err(Reason::NoStem);
        }
        let post = Sighting {
            kind: format!("{}-{}", self.table.name(upper), self.table.name(lower)).into(),
            distance,
            bearing,
            bounds: blobs[0].bounds.with(blobs[1].bounds),
        };
        Ok((misplaced, post))
    }
}

/// Whether two solid blobs touch, but for the mixed pixels between them.
fn may_be_bands(one: &Blob, other: &Blob) -> bool {
    let (across, down) = one.bounds.gap(other.bounds);
    across.max(down) <= 2 + one.bounds.height() / 8
        && one.density().min(other.density()) >= LEAST_DENSITY
}
