//! From blobs to objects. Size gives an object's distance, since it does not depend on the joints. The view then
//! tells whether a thing of that size at that distance would stand on the ground.
//!
//! All is worked out as if the camera were not panned, so that no angle wraps, and the pan is added at the end.

mod ball;
mod goal;
mod ground;
mod outline;
mod post;
mod rejection;

pub use rejection::{Reason, Rejection};

use super::table::{Class, Classes};
use super::{Blob, Bounds, ColorTable, Image, Lens, Projection, View};
use crate::geometry::wrap;
use glam::DVec3;
use rpl_runtime::Text;
use std::cell::RefCell;

/// How far the view may be from the truth, in radians, before a real object seems not to stand on the ground.
const VIEW_TOLERANCE: f64 = 2.5f64.to_radians();

/// The share by which a distance may be wrong in the same test.
const RANGE_TOLERANCE: f64 = 0.15;

/// Only so many of a colour's largest blobs are tried, which bounds the work on a cluttered image.
const CANDIDATES: usize = 8;

/// The colours and sizes of what there is to see, in metres. `vision.Objects` describes each.
#[derive(Clone, Debug, PartialEq)]
pub struct Objects {
    pub carpet_color: Text,
    pub line_color: Text,
    pub line_width: f64,
    pub ball_color: Text,
    pub ball_radius: f64,
    pub goal_colors: Vec<Text>,
    pub goal_width: f64,
    pub goal_height: f64,
    pub goal_depth: f64,
    pub post_color: Text,
    pub post_stem: Text,
    pub post_radius: f64,
    pub post_height: f64,
    pub post_band: f64,
    pub obstacle_radius: f64,
}

/// The four-legged league's.
impl Default for Objects {
    fn default() -> Objects {
        Objects {
            carpet_color: "green".into(),
            line_color: "white".into(),
            line_width: 0.025,
            ball_color: "orange".into(),
            ball_radius: 0.042,
            goal_colors: vec!["blue".into(), "yellow".into()],
            goal_width: 0.8,
            goal_height: 0.3,
            goal_depth: 0.3,
            post_color: "pink".into(),
            post_stem: "white".into(),
            post_radius: 0.05,
            post_height: 0.4,
            post_band: 0.1,
            obstacle_radius: 0.1,
        }
    }
}

impl Objects {
    /// The same objects for a table that names a colour for the thing that has it: `ball`, `carpet` or `line`. Such a
    /// name stands in for a colour that the table lacks.
    fn in_table(&self, table: &ColorTable) -> Objects {
        let mut objects = self.clone();
        for (color, thing) in objects.named_things() {
            if table.class(color).is_none() && table.class(thing).is_some() {
                *color = thing.into();
            }
        }
        objects
    }

    /// The colours that a table may name for their things, each with that name.
    pub fn named_things(&mut self) -> [(&mut Text, &'static str); 3] {
        [
            (&mut self.ball_color, "ball"),
            (&mut self.carpet_color, "carpet"),
            (&mut self.line_color, "line"),
        ]
    }
}

/// What the search of an image gives.
pub struct Findings {
    /// From left to right.
    pub sightings: Vec<Sighting>,
    pub rejections: Vec<Rejection>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sighting {
    pub kind: Text,
    /// Along the ground.
    pub distance: f64,
    pub bearing: f64,
    pub bounds: Bounds,
}

/// An image that has been classified and cut into blobs.
pub struct Segmented<'a> {
    pub image: &'a Image,
    pub table: &'a ColorTable,
    pub classes: Classes,
    pub blobs: Vec<Blob>,
}

/// The input to the search for each kind of object.
struct Frame<'a> {
    image: &'a Image,
    classes: &'a Classes,
    blobs: &'a [Blob],
    table: &'a ColorTable,
    objects: &'a Objects,
    projection: Projection,
    /// Of the camera, if the view is known.
    height: Option<f64>,
    carpet: Option<Class>,
    rejections: RefCell<Vec<Rejection>>,
}

impl<'a> Segmented<'a> {
    /// With the blobs of at least `least` pixels, by default those that are not noise.
    pub fn new(image: &'a Image, table: &'a ColorTable, least: Option<u32>) -> Segmented<'a> {
        let classes = table.classify(image);
        Segmented {
            image,
            table,
            blobs: classes.blobs(least.unwrap_or(classes.least_blob())),
            classes,
        }
    }

    /// From left to right. Without a view, the camera is taken to be level and the ground is not known: nothing
    /// has to stand on it, and there are no lines or obstacles.
    pub fn sightings(&self, view: Option<View>, lens: Lens, objects: &Objects) -> Vec<Sighting> {
        self.search(view, lens, objects).sightings
    }

    /// As [`Segmented::sightings`], and also gives the candidates for a ball, a goal or a post that failed a test.
    pub fn search(&self, view: Option<View>, lens: Lens, objects: &Objects) -> Findings {
        self.search_with(
            |frame| frame.ball(),
            view,
            lens,
            &objects.in_table(self.table),
        )
    }

    /// The sightings that the first release gave, for the replay of its recordings.
    pub(super) fn recorded_sightings(
        &self,
        view: Option<View>,
        lens: Lens,
        objects: &Objects,
    ) -> Vec<Sighting> {
        self.search_with(|frame| frame.recorded_ball(), view, lens, objects)
            .sightings
    }

    fn search_with(
        &self,
        ball: fn(&Frame) -> Option<Sighting>,
        view: Option<View>,
        lens: Lens,
        objects: &Objects,
    ) -> Findings {
        let (
            Segmented {
                image,
                table,
                classes,
                blobs,
            },
            known,
        ) = (self, view.unwrap_or_default());
        let projection = Projection::new(
            image.width(),
            image.height(),
            View { pan: 0.0, ..known },
            lens,
        );
        let (height, carpet) = (
            view.map(|view| view.height),
            table.class(&objects.carpet_color),
        );
        let frame = Frame {
            image,
            classes,
            blobs,
            table,
            objects,
            projection,
            height,
            carpet,
            rejections: RefCell::default(),
        };
        let mut seen = frame.posts();
        seen.extend(frame.goals(&seen));
        seen.extend(frame.obstacles(&seen));
        seen.extend(ball(&frame));
        seen.extend(frame.lines());
        seen.retain(|sighting| sighting.distance.is_finite() && sighting.bearing.is_finite());
        seen.sort_by(|a, b| b.bearing.total_cmp(&a.bearing));
        seen.iter_mut()
            .for_each(|sighting| sighting.bearing = wrap(sighting.bearing + known.pan));
        Findings {
            sightings: seen,
            rejections: frame.rejections.take(),
        }
    }
}

impl Frame<'_> {
    fn reject(&self, kind: impl Into<Text>, bounds: Bounds, reason: Reason) {
        self.rejections.borrow_mut().push(Rejection {
            kind: kind.into(),
            bounds,
            reason,
        });
    }

    /// The largest blobs of a colour, if the table has it.
    fn candidates(&self, color: &str) -> impl Iterator<Item = &Blob> + use<'_> {
        let class = self.table.class(color);
        self.blobs
            .iter()
            .filter(move |blob| Some(blob.class) == class)
            .take(CANDIDATES)
    }

    /// How far something seen at `slope`, its rise for each metre, is from being `distance` away and `height` up, as a
    /// multiple of the tolerance.
    fn misplaced(&self, slope: f64, distance: f64, height: f64) -> f64 {
        self.height.map_or(0.0, |camera| {
            let expected = libm::atan2(height - camera, distance);
            (libm::atan(slope) - expected).abs()
                / (VIEW_TOLERANCE + RANGE_TOLERANCE * expected.abs())
        })
    }

    /// The pixel that shows a direction; None outside the image.
    fn pixel_towards(&self, direction: DVec3) -> Option<(usize, usize)> {
        let place = self.projection.place(direction)?.floor();
        self.classes.at(place.x as isize, place.y as isize)?;
        Some((place.x as usize, place.y as usize))
    }

    /// Whether `color` shows in one of some directions, or else the image, the table or the view cannot tell.
    fn may_show(&self, color: Option<Class>, directions: impl IntoIterator<Item = DVec3>) -> bool {
        let mut classes = directions
            .into_iter()
            .filter_map(|direction| self.pixel_towards(direction))
            .map(|pixel| self.class(pixel))
            .peekable();
        color.is_none()
            || self.height.is_none()
            || classes.peek().is_none()
            || classes.any(|class| Some(class) == color)
    }
}
