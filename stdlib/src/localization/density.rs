//! Probability densities that are linear between their points (Vaezi Joze, Habibi and Asadi, section 5.2).

use crate::records::size::{HeapSize, buffer_size};

/// Pruning keeps at most this many points, and drops any whose triangle with its neighbours has a smaller area.
const MOST_POINTS: usize = 24;
const LEAST_AREA: f64 = 2e-4;

/// Where a variable lives.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub low: f64,
    pub high: f64,
    /// What leaves at one end comes back at the other.
    pub wraps: bool,
}

impl Domain {
    /// The offsets at which a value has copies.
    fn copies(self) -> impl Iterator<Item = f64> + Clone {
        let turns = if self.wraps { -1..=1 } else { 0..=0 };
        turns.map(move |turn| f64::from(turn) * (self.high - self.low))
    }
}

/// It is 0 outside its points, of which there are at least two.
#[derive(Clone, Debug)]
pub struct Density(Vec<(f64, f64)>);

impl HeapSize for Density {
    fn heap_size(&self) -> usize {
        buffer_size(&self.0)
    }
}

impl Density {
    pub fn even(domain: Domain) -> Density {
        Density(
            [domain.low, domain.high]
                .map(|x| (x, 1.0 / (domain.high - domain.low)))
                .into(),
        )
    }

    pub fn triangle(middle: f64, half_width: f64) -> Density {
        Density(vec![
            (middle - half_width, 0.0),
            (middle, 1.0 / half_width),
            (middle + half_width, 0.0),
        ])
    }

    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    pub fn at(&self, x: f64) -> f64 {
        let next = self.0.partition_point(|&(known, _)| known < x);
        match (
            next.checked_sub(1).map(|before| self.0[before]),
            self.0.get(next),
        ) {
            (_, Some(&(known, y))) if known == x => y,
            (Some((x0, y0)), Some(&(x1, y1))) => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
            _ => 0.0,
        }
    }

    /// The integral of the density times `weight` over a range, exact if that is linear or quadratic.
    fn integral(&self, from: f64, to: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let piece = |pair: &[(f64, f64)]| {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            let (a, b) = (x0.max(from), x1.min(to));
            let value = |x: f64| (y0 + (y1 - y0) * (x - x0) / (x1 - x0)) * weight(x);
            if a < b {
                (b - a) / 6.0 * (value(a) + 4.0 * value(a.midpoint(b)) + value(b))
            } else {
                0.0
            }
        };
        self.0.windows(2).map(piece).sum()
    }

    pub fn mass(&self) -> f64 {
        self.integral(f64::NEG_INFINITY, f64::INFINITY, |_| 1.0)
    }

    pub fn mean(&self) -> f64 {
        self.integral(f64::NEG_INFINITY, f64::INFINITY, |x| x)
    }

    /// The mean of the squared distance from a value, without wrapping.
    pub fn squared_distance(&self, from: f64) -> f64 {
        self.integral(f64::NEG_INFINITY, f64::INFINITY, |x| {
            (x - from) * (x - from)
        })
    }

    fn sampled(places: impl Iterator<Item = f64>, value: impl Fn(f64) -> f64) -> Density {
        let mut places: Vec<f64> = places.collect();
        places.sort_by(f64::total_cmp);
        places.dedup();
        Density(places.into_iter().map(|x| (x, value(x))).collect())
    }

    /// The movement update: the density of this variable plus one with the density `step`. It is exact at each sum
    /// of two points, and taken to be linear between those.
    pub fn plus(&self, step: &Density, domain: Domain) -> Density {
        let sums = self
            .0
            .iter()
            .flat_map(|(x, _)| step.0.iter().map(move |(moved, _)| x + moved));
        let convolved = |sum: f64| {
            let piece = |pair: &[(f64, f64)]| {
                let ((d0, y0), (d1, y1)) = (pair[0], pair[1]);
                self.integral(sum - d1, sum - d0, |x| {
                    y0 + (y1 - y0) * (sum - x - d0) / (d1 - d0)
                })
            };
            step.0.windows(2).map(piece).sum()
        };
        Density::sampled(sums, convolved).within(domain)
    }

    /// The sensor update: `belief` of the sensor's density, and the rest of this one.
    pub fn mixed(&self, sensor: &Density, belief: f64, domain: Domain) -> Density {
        let sensor = sensor.within(domain);
        let places = self.0.iter().chain(&sensor.0).map(|(x, _)| *x);
        Density::sampled(places, |x| {
            (1.0 - belief) * self.at(x) + belief * sensor.at(x)
        })
        .within(domain)
    }

    /// Wrapped round or cut off at the ends of the domain, pruned, and scaled to a mass of one.
    pub fn within(&self, domain: Domain) -> Density {
        let (first, last) = (self.0[0].0, self.0[self.0.len() - 1].0);
        let folds = domain.wraps && (first < domain.low || last > domain.high);
        let copies = Domain {
            wraps: folds,
            ..domain
        }
        .copies();
        let places = copies
            .clone()
            .flat_map(|offset| self.0.iter().map(move |(x, _)| x + offset));
        let places = places
            .filter(|x| (domain.low..domain.high).contains(x))
            .chain([domain.low, domain.high]);
        let mut density = Density::sampled(places, |x| {
            copies.clone().map(|offset| self.at(x - offset)).sum()
        });
        density.prune();
        let mass = density.mass();
        density.0.iter_mut().for_each(|(_, y)| *y /= mass);
        if mass > 1e-9 && mass.is_finite() {
            density
        } else {
            Density::even(domain)
        }
    }

    fn prune(&mut self) {
        let area = |three: &[(f64, f64)]| {
            let ((x0, y0), (x1, y1), (x2, y2)) = (three[0], three[1], three[2]);
            ((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)).abs() / 2.0
        };
        while let Some((position, least)) = self
            .0
            .windows(3)
            .map(area)
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            && (least < LEAST_AREA || self.0.len() > MOST_POINTS)
        {
            self.0.remove(position + 1);
        }
    }

    /// The mean of the heaviest cluster, which is what lies within `radius` of one point, and that cluster's mass.
    pub fn peak(&self, radius: f64, domain: Domain) -> (f64, f64) {
        let around = |middle: f64, weight: &dyn Fn(f64) -> f64| {
            let copy = |offset: f64| {
                self.integral(middle + offset - radius, middle + offset + radius, |x| {
                    weight(x - offset)
                })
            };
            domain.copies().map(copy).sum::<f64>()
        };
        let clusters = self.0.iter().map(|&(x, _)| (x, around(x, &|_| 1.0)));
        let (middle, mass) = clusters
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default();
        (
            if mass > 0.0 {
                around(middle, &|x| x) / mass
            } else {
                middle
            },
            mass,
        )
    }
}
