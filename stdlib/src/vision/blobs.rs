//! Blobs: the pieces of one class whose pixels touch, also at a corner.
//!
//! Each row is cut into runs of one class. A run joins the blobs of those that it touches in the row above, by
//! union and find, and a blob's box and count are kept up as it grows, so that no pixel is ever labelled.

use super::table::{Class, Classes, UNKNOWN};

/// A box of pixels. `right` and `bottom` are just beyond it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub left: u32,
    pub top: u32,
    pub right: u32,
    pub bottom: u32,
}

impl Bounds {
    pub(super) fn of_pixel(x: u32, y: u32) -> Bounds {
        Bounds {
            left: x,
            top: y,
            right: x + 1,
            bottom: y + 1,
        }
    }

    pub fn width(&self) -> u32 {
        self.right - self.left
    }

    pub fn height(&self) -> u32 {
        self.bottom - self.top
    }

    pub(super) fn with(&self, other: Bounds) -> Bounds {
        let (left, top) = (self.left.min(other.left), self.top.min(other.top));
        Bounds {
            left,
            top,
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    fn area(&self) -> u64 {
        u64::from(self.width()) * u64::from(self.height())
    }

    pub(super) fn overlaps(&self, other: Bounds) -> bool {
        self.left.max(other.left) < self.right.min(other.right)
            && self.top.max(other.top) < self.bottom.min(other.bottom)
    }

    /// Whether the two are boxes round one thing: they overlap, and neither is small beside both together.
    pub(super) fn is_about(&self, other: Bounds) -> bool {
        self.overlaps(other) && 4 * self.area().min(other.area()) >= self.with(other).area()
    }

    /// How many columns lie between the two, and how many rows.
    pub(super) fn gap(&self, other: Bounds) -> (u32, u32) {
        let both = self.with(other);
        (
            both.width().saturating_sub(self.width() + other.width()),
            both.height().saturating_sub(self.height() + other.height()),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blob {
    pub class: Class,
    pub bounds: Bounds,
    pub pixels: u32,
}

impl Blob {
    /// The share of its box that it fills.
    pub fn density(&self) -> f64 {
        f64::from(self.pixels) / f64::from(self.bounds.width() * self.bounds.height())
    }

    pub(super) fn absorb(&mut self, other: Blob) {
        (self.bounds, self.pixels) = (self.bounds.with(other.bounds), self.pixels + other.pixels);
    }
}

struct Run {
    start: u32,
    end: u32,
    class: Class,
    blob: u32,
}

/// Blobs that are growing. One that has been absorbed has another as its parent.
#[derive(Default)]
struct Forest {
    blobs: Vec<Blob>,
    parents: Vec<u32>,
}

impl Forest {
    fn root(&mut self, mut blob: u32) -> u32 {
        while self.parents[blob as usize] != blob {
            let grandparent = self.parents[self.parents[blob as usize] as usize];
            (self.parents[blob as usize], blob) = (grandparent, grandparent);
        }
        blob
    }

    /// Adds a run that touches the blobs `touched`, and gives its blob.
    fn add(&mut self, run: Blob, mut touched: impl Iterator<Item = u32>) -> u32 {
        let Some(first) = touched.next() else {
            self.parents.push(self.blobs.len() as u32);
            self.blobs.push(run);
            return self.blobs.len() as u32 - 1;
        };
        let root = self.root(first);
        self.blobs[root as usize].absorb(run);
        for other in touched {
            let other = self.root(other) as usize;
            if other != root as usize {
                let absorbed = self.blobs[other];
                self.blobs[root as usize].absorb(absorbed);
                self.parents[other] = root;
            }
        }
        root
    }
}

/// How many pixels at the start of `row` have `class`, by comparing eight at a time.
fn run_length(row: &[Class], class: Class) -> usize {
    let (words, rest) = row.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let different = u64::from_le_bytes(*word) ^ u64::from_le_bytes([class; 8]);
        if different != 0 {
            return 8 * index + different.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().take_while(|&&other| other == class).count()
}

impl Classes {
    /// The size below which a blob is taken for noise: 4 pixels in a frame of 208 by 160, down to 1 in a tiny
    /// image and up to 16 in a photo.
    pub fn least_blob(&self) -> u32 {
        self.pixels.len().div_ceil(208 * 160 / 4).min(16) as u32
    }

    /// Those of at least `least` pixels: the largest first, and equals from the top left.
    pub fn blobs(&self, least: u32) -> Vec<Blob> {
        let (mut forest, mut above, mut runs) = (Forest::default(), Vec::<Run>::new(), Vec::new());
        for (top, row) in (0..).zip(self.pixels.chunks(self.width)) {
            let (mut end, mut passed) = (0, 0);
            while let Some(&class) = row.get(end as usize) {
                let start = end;
                end += run_length(&row[start as usize..], class) as u32;
                if class == UNKNOWN {
                    continue;
                }
                passed += above[passed..]
                    .iter()
                    .take_while(|run| run.end < start)
                    .count();
                let touching = above[passed..].iter().take_while(|run| run.start <= end);
                let touched = touching
                    .filter(|run| run.class == class)
                    .map(|run| run.blob);
                let bounds = Bounds {
                    left: start,
                    top,
                    right: end,
                    bottom: top + 1,
                };
                let blob = forest.add(
                    Blob {
                        class,
                        bounds,
                        pixels: end - start,
                    },
                    touched,
                );
                runs.push(Run {
                    start,
                    end,
                    class,
                    blob,
                });
            }
            std::mem::swap(&mut above, &mut runs);
            runs.clear();
        }
        let (mut blobs, mut is_root) = (
            forest.blobs,
            (0..)
                .zip(forest.parents)
                .map(|(blob, parent)| blob == parent),
        );
        blobs.retain(|blob| is_root.next() == Some(true) && blob.pixels >= least);
        blobs.sort_by_key(|blob| {
            (
                std::cmp::Reverse(blob.pixels),
                blob.bounds.top,
                blob.bounds.left,
            )
        });
        blobs
    }
}
