//! Spots: the places where the amount of the ball's colour peaks.
//!
//! The strongest pixel that is not yet in a spot starts one, which grows over the pixels that hold at least a share of
//! its amount. An edge at about half of the peak stays where it is in dim light and under blur. Growth that meets an
//! earlier spot was only the shoulder of that one. Each pixel is taken once, so the work is linear in the image.

use super::Frame;
use super::unmixing::Unmixer;
use crate::vision::Bounds;
use crate::vision::table::UNKNOWN;
use glam::Vec3A;

/// The least amount at which a spot starts.
const LEAST_PEAK: f32 = 0.4;

/// A spot is cut at each of these shares of its peak. The higher cut parts a ball from a warm wall behind it.
const CUTS: [f32; 3] = [0.65, 0.45, 0.3];

/// A cut with more than so many times the pixels of the one above, plus so many, has leaked into the background.
const LEAK: (usize, usize) = (4, 100);

/// A cut that adds less than this share of pixels is the same as the one above, and no lower one is tried.
const LEAST_GROWTH: f64 = 0.03;

/// No cut is lower than this amount, which the noise on a carpet reaches.
const LOWEST_CUT: f32 = 0.18;

/// Spots start on a grid with about this many places, and at least two pixels between them.
const GRID_PLACES: usize = 1 << 18;

#[derive(Clone)]
pub struct Spot {
    pub bounds: Bounds,
    pub pixels: u32,
    /// The amount at its edge.
    pub cut: f32,
    /// For each row from the top, its first and last column. Likewise for each column.
    pub rows: Vec<(u32, u32)>,
    pub columns: Vec<(u32, u32)>,
    /// The share of its pixels that the table gives the ball's colour.
    pub classified: f64,
    /// The mean, in YCrCb.
    pub color: Vec3A,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Free,
    Growing,
    Taken,
}

struct Growth<'a> {
    unmixer: &'a Unmixer<'a>,
    width: usize,
    height: usize,
    states: Vec<State>,
    members: Vec<(u32, u32)>,
}

impl Frame<'_> {
    /// The cuts of each spot that starts where `may_start` allows, from the strongest spot on.
    pub(super) fn spots(
        &self,
        unmixer: &Unmixer,
        may_start: impl Fn(usize, usize) -> bool,
    ) -> Vec<Vec<Spot>> {
        let (width, height) = (self.classes.width, self.classes.height);
        let step = (width * height / GRID_PLACES).isqrt().max(2);
        let mut starts = Vec::new();
        for y in (0..height).step_by(step) {
            for x in (0..width).step_by(step) {
                let class = self.classes.pixels[y * width + x];
                if (class == unmixer.ball || class == UNKNOWN)
                    && may_start(x, y)
                    && unmixer.amount(x, y) >= LEAST_PEAK
                {
                    // The mean of a cross, so that one noisy pixel sets no peak.
                    let cross = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)].map(|(right, down)| {
                        unmixer.amount_near(x as isize + right, y as isize + down)
                    });
                    starts.push((cross.iter().sum::<f32>() / 5.0, x as u32, y as u32));
                }
            }
        }
        starts.retain(|start| start.0 >= LEAST_PEAK);
        if starts.is_empty() {
            return Vec::new();
        }
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut growth = Growth {
            unmixer,
            width,
            height,
            states: vec![State::Free; width * height],
            members: Vec::new(),
        };
        let grown = starts
            .into_iter()
            .map(|(peak, x, y)| growth.cuts(self, peak, (x, y)));
        grown.filter(|cuts| !cuts.is_empty()).collect()
    }
}

impl Growth<'_> {
    fn state(&mut self, (x, y): (u32, u32)) -> &mut State {
        &mut self.states[y as usize * self.width + x as usize]
    }

    fn cuts(&mut self, frame: &Frame, peak: f32, start: (u32, u32)) -> Vec<Spot> {
        let mut cuts = Vec::new();
        if *self.state(start) != State::Free {
            return cuts;
        }
        *self.state(start) = State::Growing;
        self.members.push(start);
        for share in CUTS {
            let cut = (share * peak).max(LOWEST_CUT);
            let above = cuts.last().map(|spot: &Spot| spot.pixels as usize);
            let most = above.map_or(usize::MAX, |pixels| LEAK.0 * pixels + LEAK.1);
            if !self.grow(cut, most)
                || above.is_some_and(|pixels| {
                    self.members.len() as f64 <= (1.0 + LEAST_GROWTH) * pixels as f64
                })
            {
                break;
            }
            cuts.push(self.spot(frame, cut));
        }
        while let Some(member) = self.members.pop() {
            *self.state(member) = State::Taken;
        }
        cuts
    }

    /// Adds all connected pixels that hold at least `cut`. Returns false if one of them is in an earlier spot, or if
    /// there are more than `most`.
    fn grow(&mut self, cut: f32, most: usize) -> bool {
        let mut next = 0;
        while let Some(&(x, y)) = self.members.get(next) {
            next += 1;
            if next > most {
                return false;
            }
            for (x, y) in [
                (x + 1, y),
                (x, y + 1),
                (x.wrapping_sub(1), y),
                (x, y.wrapping_sub(1)),
            ] {
                if x as usize >= self.width
                    || y as usize >= self.height
                    || *self.state((x, y)) == State::Growing
                    || self.unmixer.amount(x as usize, y as usize) < cut
                {
                    continue;
                }
                if *self.state((x, y)) == State::Taken {
                    return false;
                }
                *self.state((x, y)) = State::Growing;
                self.members.push((x, y));
            }
        }
        true
    }

    fn spot(&self, frame: &Frame, cut: f32) -> Spot {
        let pixels = self.members.iter().map(|&(x, y)| Bounds::of_pixel(x, y));
        let bounds = pixels.reduce(|all, one| all.with(one)).unwrap_or_default();
        let mut rows = vec![(u32::MAX, 0); bounds.height() as usize];
        let mut columns = vec![(u32::MAX, 0); bounds.width() as usize];
        let widen = |span: &mut (u32, u32), at: u32| *span = (span.0.min(at), span.1.max(at));
        let (mut classified, mut color) = (0, glam::DVec3::ZERO);
        for &(x, y) in &self.members {
            widen(&mut rows[(y - bounds.top) as usize], x);
            widen(&mut columns[(x - bounds.left) as usize], y);
            let class = frame.classes.at(x as isize, y as isize);
            classified += u32::from(class == Some(self.unmixer.ball));
            color += self.unmixer.color(x as usize, y as usize).as_dvec3();
        }
        let count = self.members.len() as f64;
        Spot {
            bounds,
            pixels: self.members.len() as u32,
            cut,
            rows,
            columns,
            classified: f64::from(classified) / count,
            color: (color / count).as_vec3a(),
        }
    }
}
