//! The consistency filter: which of a frame's sightings to believe.

use super::frame::Frame;
use super::ground::Literal;
use super::library::Ring;
use super::limits::MAX_LANDMARKS;
use super::theory::{Algorithm, Input, Theory};
use crate::records::size::{HeapSize, heap_size};
use rpl_runtime::{Meter, Object};

/// One landmark in a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sighting {
    /// Its position in the ring.
    pub landmark: usize,
    /// How large it looks, in any unit. Only `model2a` reads it.
    pub size: f64,
}

impl Sighting {
    /// A sighting without a size.
    pub fn of(landmark: usize) -> Sighting {
        Sighting {
            landmark,
            size: 0.0,
        }
    }
}

/// A set of positions in a ring.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Landmarks(u64);

impl Landmarks {
    pub fn contains(self, landmark: usize) -> bool {
        landmark < MAX_LANDMARKS && self.0 >> landmark & 1 == 1
    }

    /// The positions, ascending.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let rests = std::iter::successors(Some(self.0), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(|rest| rest.trailing_zeros() as usize)
    }
}

/// The inputs that tell a theory of one frame. A model may lack any of them.
#[derive(Clone)]
struct View {
    seen: Vec<Option<Input>>,
    /// Row by row, for each pair of landmarks.
    left_of: Vec<Option<Input>>,
}

heap_size!(View { seen, left_of });

/// A landmark model, compiled for one ring. Make it once; a clone shares the compiled theory.
#[derive(Clone)]
pub struct Filter {
    names: Vec<String>,
    frame: Frame,
    now: View,
    before: Option<View>,
    no_smaller: Option<Vec<Option<Input>>>,
    believe: Vec<Literal>,
}

impl Object for Filter {
    fn measure(&self, meter: &mut Meter) {
        meter.add(self.names.heap_size() + self.believe.heap_size());
        meter.add(self.now.heap_size() + self.before.heap_size() + self.no_smaller.heap_size());
        self.frame.measure(meter);
    }
}

impl Filter {
    /// `model` is `model1`, `model2`, `model2a`, `model3`, `model4` or `temporal`.
    pub fn new(ring: &Ring, model: &str) -> Result<Filter, String> {
        let (theory, names) = (ring.theory(model)?, &ring.landmarks);
        let view = |seen, left_of| View {
            seen: names
                .iter()
                .map(|name| input(&theory, seen, &[name]))
                .collect(),
            left_of: pairs(&theory, names, left_of),
        };
        let believe = names
            .iter()
            .map(|name| theory.0.ground.vocabulary.find("believe", &[name]));
        Ok(Filter {
            names: names.clone(),
            frame: Frame::new(&theory, Algorithm::Beta),
            now: view("seen", "left-of"),
            before: Some(view("was-seen", "was-left-of"))
                .filter(|view| view.seen.iter().any(Option::is_some)),
            no_smaller: Some(pairs(&theory, names, "no-smaller"))
                .filter(|it| it.iter().any(Option::is_some)),
            believe: believe.collect::<Result<_, _>>()?,
        })
    }

    /// The names of the ring's landmarks.
    pub fn landmarks(&self) -> &[String] {
        &self.names
    }

    /// The landmarks to believe among `sightings`, which go from left to right. Only the temporal model reads
    /// the `previous` frame. This allocates nothing.
    ///
    /// A landmark that a frame shows twice is not believed, since the theory cannot tell which is the phantom.
    /// A position outside the ring is passed over.
    pub fn believe(&mut self, sightings: &[Sighting], previous: &[Sighting]) -> Landmarks {
        self.frame.clear();
        let once = self.now.show(sightings, &mut self.frame);
        if let Some(before) = &self.before {
            before.show(previous, &mut self.frame);
        }
        if let Some(no_smaller) = &self.no_smaller {
            let count = self.names.len();
            let (mut sizes, mut seen) = ([f64::NAN; MAX_LANDMARKS], Landmarks::default());
            for sighting in sightings
                .iter()
                .filter(|sighting| sighting.landmark < count)
            {
                sizes[sighting.landmark] = sizes[sighting.landmark].max(sighting.size);
                seen.0 |= 1 << sighting.landmark;
            }
            for (one, other) in seen
                .iter()
                .flat_map(|one| seen.iter().map(move |other| (one, other)))
            {
                let smaller = sizes[one] < sizes[other];
                no_smaller[one * count + other]
                    .into_iter()
                    .for_each(|input| self.frame.set(input, !smaller));
            }
        }
        // No input of these theories stands in a strict rule, so no frame is contradictory.
        self.frame.try_evaluate();
        let believed = once
            .iter()
            .filter(|&landmark| self.frame.value(self.believe[landmark]) > 0);
        Landmarks(believed.fold(0, |set, landmark| set | 1 << landmark))
    }

    /// The reasons for believing or doubting each landmark of a frame.
    pub fn explain(&mut self, sightings: &[Sighting], previous: &[Sighting]) -> String {
        let believed = self.believe(sightings, previous);
        let seen: indexmap::IndexSet<usize> =
            sightings.iter().map(|sighting| sighting.landmark).collect();
        let reasons = seen.into_iter().filter_map(|landmark| {
            let literal = *self.believe.get(landmark)?;
            let reasons = self.frame.explain(
                &self.frame.theory.0.ground.vocabulary.show(literal),
                literal,
            );
            let twice = self.frame.value(literal) > 0 && !believed.contains(landmark);
            Some(
                reasons
                    + if twice {
                        "\n  but it is seen more than once, so no sighting of it is kept"
                    } else {
                        ""
                    },
            )
        });
        reasons.collect::<Vec<_>>().join("\n")
    }
}

fn input(theory: &Theory, predicate: &str, arguments: &[&str]) -> Option<Input> {
    let vocabulary = &theory.0.ground.vocabulary;
    vocabulary.predicate(predicate, arguments.len())?;
    theory.as_input(vocabulary.find(predicate, arguments).ok()?)
}

fn pairs(theory: &Theory, names: &[String], predicate: &str) -> Vec<Option<Input>> {
    let pairs = names
        .iter()
        .flat_map(|one| names.iter().map(move |other| [one.as_str(), other]));
    pairs.map(|pair| input(theory, predicate, &pair)).collect()
}

impl View {
    /// Sets the inputs for some sightings, and gives the landmarks that are among them just once.
    fn show(&self, sightings: &[Sighting], frame: &mut Frame) -> Landmarks {
        let count = self.seen.len();
        let (mut earlier, mut again) = (0, 0);
        for right in sightings
            .iter()
            .map(|sighting| sighting.landmark)
            .filter(|&landmark| landmark < count)
        {
            let order = Landmarks(earlier)
                .iter()
                .map(|left| self.left_of[left * count + right]);
            order
                .chain([self.seen[right]])
                .flatten()
                .for_each(|input| frame.set(input, true));
            again |= earlier & 1 << right;
            earlier |= 1 << right;
        }
        Landmarks(earlier & !again)
    }
}
