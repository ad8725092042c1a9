//! The theories that come with the library. Those about landmarks are layers of rules over the facts of a ring.

use super::limits::{MAX_LANDMARKS, MAX_NAME_BYTES};
use super::theory::Theory;
use indexmap::IndexSet;

const RING: &str = include_str!("theories/ring.dpl");
const SIGHTINGS: &str = include_str!("theories/sightings.dpl");
const OPPOSITES: &str = include_str!("theories/opposites.dpl");
const ORDER: &str = include_str!("theories/order.dpl");
const PREFERENCE: &str = include_str!("theories/preference.dpl");
const TRIPLES: &str = include_str!("theories/triples.dpl");
const QUADRUPLES: &str = include_str!("theories/quadruples.dpl");

const LANDMARK_MODELS: [(&str, &[&str]); 6] = [
    ("model1", &[RING, SIGHTINGS]),
    ("model2", &[RING, SIGHTINGS, OPPOSITES, ORDER]),
    ("model2a", &[RING, SIGHTINGS, OPPOSITES, PREFERENCE]),
    ("model3", &[RING, SIGHTINGS, OPPOSITES, ORDER, TRIPLES]),
    (
        "model4",
        &[RING, SIGHTINGS, OPPOSITES, ORDER, TRIPLES, QUADRUPLES],
    ),
    ("temporal", &[RING, include_str!("theories/temporal.dpl")]),
];

const OTHERS: [(&str, &str); 2] = [
    ("offside", include_str!("theories/offside.dpl")),
    ("home-alarm", include_str!("theories/home-alarm.dpl")),
];

/// A library theory. The landmark models are over [`Ring::four_legged_league`].
pub fn library(name: &str) -> Result<Theory, String> {
    match OTHERS.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => compile(name, text),
        None if LANDMARK_MODELS.iter().any(|(known, _)| *known == name) => {
            Ring::four_legged_league().theory(name)
        }
        None => Err(unknown(
            "library theory",
            name,
            &OTHERS.map(|(known, _)| known),
        )),
    }
}

fn compile(name: &str, text: &str) -> Result<Theory, String> {
    Theory::compile(name, text).map_err(|report| report.to_string())
}

fn unknown(what: &str, name: &str, others: &[&str]) -> String {
    let known = [&LANDMARK_MODELS.map(|(known, _)| known), others].concat();
    format!(
        "there is no {what} `{name}`; choose one of `{}`",
        known.join("`, `")
    )
}

/// Landmarks that stand around the robot.
#[derive(Clone, Debug, Default)]
pub struct Ring {
    /// In the order in which they come into view as the robot turns right.
    pub landmarks: Vec<String>,
    /// Those of one colour, which phantoms imitate most easily. Only `model2a` tells them from posts.
    pub goals: Vec<String>,
    /// The most neighbours that one frame can show. By default it is half of the ring, rounded up.
    pub in_view: Option<usize>,
}

impl Ring {
    /// The two goals and four posts of the four-legged league's field.
    pub fn four_legged_league() -> Ring {
        let landmarks = [
            "LeftPost",
            "FrontGoal",
            "RightPost",
            "RightBackPost",
            "BackGoal",
            "LeftBackPost",
        ];
        let goals = ["FrontGoal", "BackGoal"];
        Ring {
            landmarks: landmarks.map(String::from).into(),
            goals: goals.map(String::from).into(),
            in_view: None,
        }
    }

    /// One of the landmark models over this ring.
    pub fn theory(&self, model: &str) -> Result<Theory, String> {
        let found = LANDMARK_MODELS.iter().find(|(known, _)| *known == model);
        let (_, layers) = found.ok_or_else(|| unknown("landmark model", model, &[]))?;
        compile(model, &(layers.concat() + &self.facts()?))
    }

    fn facts(&self) -> Result<String, String> {
        let (count, in_view) = (self.landmarks.len(), self.check()?);
        let name = |position: usize| format!("\"{}\"", self.landmarks[position % count]);
        let mut facts = format!(
            "type Landmark = {{{}}}.\n",
            (0..count).map(name).collect::<Vec<_>>().join(", ")
        );
        facts.extend(self.goals.iter().map(|goal| format!("goal(\"{goal}\").\n")));
        for (from, steps) in (0..count).flat_map(|from| (1..count).map(move |steps| (from, steps)))
        {
            let relations = [
                ("next", steps == 1),
                ("precedes", steps < in_view),
                ("apart", steps.min(count - steps) >= in_view),
            ];
            for (relation, _) in relations.iter().filter(|(_, holds)| *holds) {
                facts += &format!("{relation}({}, {}).\n", name(from), name(from + steps));
            }
        }
        Ok(facts)
    }

    /// Gives how many landmarks are in view, if the ring makes sense.
    fn check(&self) -> Result<usize, String> {
        let (count, half) = (self.landmarks.len(), self.landmarks.len().div_ceil(2));
        if !(1..=MAX_LANDMARKS).contains(&count) {
            return Err(format!(
                "a ring has from 1 to {MAX_LANDMARKS} landmarks, but this has {count}"
            ));
        }
        let mut known = IndexSet::new();
        for name in &self.landmarks {
            if name.len() > MAX_NAME_BYTES || name.contains(['"', '$', '\n', '\r']) {
                return Err(format!(
                    "`{name}` cannot name a landmark; use a short name without `\"` or `$`"
                ));
            }
            if !known.insert(name) {
                return Err(format!("`{name}` is in the ring twice"));
            }
        }
        if let Some(goal) = self.goals.iter().find(|goal| !known.contains(goal)) {
            return Err(format!("the goal `{goal}` is not in the ring"));
        }
        match self.in_view.unwrap_or(half) {
            in_view if (1..=half).contains(&in_view) => Ok(in_view),
            other => Err(format!(
                "from 1 to {half} of {count} landmarks can be in view at once, not {other}"
            )),
        }
    }
}
