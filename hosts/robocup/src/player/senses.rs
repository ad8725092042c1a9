//! What the server has said, as a plan's observables and events. Directions are given from the body.

use super::message::{Abilities, Body, COUNTED, Side, Sighting, Speech};
use super::referee::Call;
use crate::game::{Game, GameVariables};
use rpl::{Batch, Dimension, Emitter, Host, IntoValue, Observable, Record, Value};

/// All that has come since the plan last ran.
#[derive(Default)]
pub struct News {
    pub body: Option<Body>,
    pub sightings: Option<Vec<Sighting>>,
    pub abilities: Option<Abilities>,
    pub calls: Vec<Call>,
    pub speech: Vec<Speech>,
}

pub struct Senses {
    game: GameVariables,
    side: Observable<&'static str>,
    abilities: Observable<Record>,
    body: Observable<Record>,
    sightings: Observable<Option<Vec<Record>>>,
    sensed: Emitter<()>,
    called: Emitter<Record>,
    heard: Emitter<Record>,
}

impl Senses {
    pub fn bind(host: &mut Host) -> Senses {
        Senses {
            game: GameVariables::bind(host),
            side: host.observable("side"),
            abilities: host.observable("abilities"),
            body: host.observable("body"),
            sightings: host.observable("sightings"),
            sensed: host.event("sensed"),
            called: host.event("called"),
            heard: host.event("heard"),
        }
    }

    /// The observables, and the events.
    pub fn batches(&self, game: &Game, side: Side, is_connected: bool, news: News) -> [Batch; 2] {
        let side = if side == Side::Left { "left" } else { "right" };
        let (mut state, mut events) = (
            self.game.batch(game, is_connected).set(self.side, side),
            Batch::new(),
        );
        let neck = news.body.as_ref().map_or(0.0, |body| body.neck);
        if let Some(given) = news.abilities {
            state = state.set(self.abilities, abilities(given));
        }
        if let Some(sensed) = news.body {
            let sightings = news
                .sightings
                .map(|all| all.into_iter().map(|seen| sighting(seen, neck)).collect());
            state = state
                .set(self.body, body(&sensed))
                .set(self.sightings, sightings);
            events = events.emit(self.sensed, ());
        }
        for Call {
            name,
            is_ours,
            number,
        } in news.calls
        {
            let call = [
                ("call", Value::symbol(name)),
                ("ours", is_ours.into_value()),
                ("number", number.into_value()),
            ];
            events = events.emit(self.called, Record::from_iter(call));
        }
        for Speech {
            text,
            direction,
            teammate,
        } in news.speech
        {
            let speech = [
                ("text", text.into_value()),
                ("bearing", angle(direction + neck)),
                ("teammate", teammate.into_value()),
            ];
            events = events.emit(self.heard, Record::from_iter(speech));
        }
        [state, events]
    }
}

fn angle(degrees: f64) -> Value {
    Value::Float(
        180.0 - (180.0 - degrees).rem_euclid(360.0),
        Dimension::ANGLE,
    )
}

/// From the speeds along a direction and across it to the left.
fn velocity(direction: f64, (along, across): (f64, f64)) -> Value {
    let (sine, cosine) = direction.to_radians().sin_cos();
    let speed = |speed| {
        Dimension::LENGTH
            .per(Dimension::TIME)
            .map(|unit| Value::Float(speed, unit))
            .into_value()
    };
    let axes = [
        ("x", speed(along * cosine - across * sine)),
        ("y", speed(along * sine + across * cosine)),
    ];
    Record::from_iter(axes).into_value()
}

fn abilities(given: Abilities) -> Record {
    Record::from_iter([
        ("decay", given.decay.into_value()),
        ("inertia", given.inertia.into_value()),
        ("dash-rate", given.dash_rate.into_value()),
        ("kick-rate", given.kick_rate.into_value()),
        (
            "kick-margin",
            Value::Float(given.kick_margin, Dimension::LENGTH),
        ),
    ])
}

fn body(body: &Body) -> Record {
    let counts = COUNTED
        .iter()
        .zip(&body.counts)
        .map(|((_, name), count)| (*name, count.into_value()));
    let fields = [
        ("time", body.time.into_value()),
        (
            "velocity",
            velocity(body.speed_direction + body.neck, (body.speed, 0.0)),
        ),
        ("neck", angle(body.neck)),
        ("view-width", angle(body.view_width)),
        ("stamina", body.stamina.into_value()),
        ("effort", body.effort.into_value()),
        ("collided", body.collided.into_value()),
    ];
    fields.into_iter().chain(counts).collect()
}

fn sighting(seen: Sighting, neck: f64) -> Record {
    let bearing = seen.direction + neck;
    Record::from_iter([
        ("kind", Value::symbol(seen.kind)),
        ("distance", Value::Float(seen.distance, Dimension::LENGTH)),
        ("bearing", angle(bearing)),
        (
            "velocity",
            seen.motion
                .map(|motion| velocity(bearing, motion))
                .into_value(),
        ),
        ("number", seen.number.into_value()),
        ("goalie", seen.is_goalie.into_value()),
        (
            "facing",
            seen.facing.map(|facing| angle(facing + neck)).into_value(),
        ),
    ])
}
