//! The server's messages, in protocol 19.
//!
//! The server counts angles clockwise, and speeds in metres a cycle. They are turned here into what the library uses:
//! degrees anticlockwise, and metres a second.

use super::CYCLE;
use super::expression::Expression::{self, List, Quoted, Word};
use super::expression::{entry, number};

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub fn of(letter: &str) -> Option<Side> {
        [("l", Side::Left), ("r", Side::Right)]
            .into_iter()
            .find(|(known, _)| *known == letter)
            .map(|(_, side)| side)
    }
}

pub enum Message {
    Init {
        side: Side,
        number: u8,
        mode: String,
    },
    Rules {
        is_synchronous: bool,
        cycles: f64,
    },
    PlayerType(u8, Abilities),
    /// A teammate, or this player, has been given another type.
    ChangeType {
        number: u8,
        id: u8,
    },
    Body(Body),
    See(Vec<Sighting>),
    Referee(String),
    Heard(Speech),
    Score {
        own: u32,
        their: u32,
    },
    Think,
    /// An error or warning about what the player has sent.
    Complaint(String),
    /// Well formed, and of no use to a plan.
    Other,
}

#[derive(Clone, Copy)]
pub struct Abilities {
    pub decay: f64,
    pub inertia: f64,
    pub dash_rate: f64,
    pub kick_rate: f64,
    pub kick_margin: f64,
}

pub struct Body {
    pub time: u32,
    pub view_width: f64,
    pub stamina: f64,
    pub effort: f64,
    pub speed: f64,
    /// From the head.
    pub speed_direction: f64,
    pub neck: f64,
    /// How many of each of the `COUNTED` commands the server has carried out.
    pub counts: Vec<u32>,
    pub collided: bool,
}

/// The server's word for a command, and the plan's for its count.
pub const COUNTED: [(&str, &str); 5] = [
    ("dash", "dashes"),
    ("turn", "turns"),
    ("kick", "kicks"),
    ("catch", "catches"),
    ("move", "moves"),
];

/// Each width of view, with its angle.
pub const VIEWS: [(&str, f64); 3] = [("narrow", 60.0), ("normal", 120.0), ("wide", 180.0)];

/// Its directions are from the head.
pub struct Sighting {
    pub kind: String,
    pub distance: f64,
    pub direction: f64,
    /// Its speed against the player's: along the line of sight, and across it to the left.
    pub motion: Option<(f64, f64)>,
    pub number: Option<u8>,
    pub is_goalie: bool,
    pub facing: Option<f64>,
}

pub struct Speech {
    pub text: String,
    /// From the head.
    pub direction: f64,
    /// None for an opponent.
    pub teammate: Option<u8>,
}

/// None if the datagram is malformed. `team` is the name of the player's own.
pub fn read(datagram: &[u8], team: &str) -> Option<Message> {
    let expression = Expression::parse(datagram)?;
    let (head, items) = expression.list()?.split_first()?;
    Some(match (head.word()?, items) {
        ("init", [Word(side), number, Word(mode)]) => {
            let number = number
                .whole()
                .filter(|number| (1..=super::TEAM_SIZE).contains(number))?;
            Message::Init {
                side: Side::of(side)?,
                number,
                mode: (*mode).to_owned(),
            }
        }
        ("server_param", _) => Message::Rules {
            is_synchronous: number(items, "synch_mode")? != 0.0,
            cycles: number(items, "half_time")? * number(items, "nr_normal_halfs")?
                / CYCLE.as_secs_f64(),
        },
        ("player_type", _) => {
            Message::PlayerType(entry(items, "id")?.first()?.whole()?, abilities(items)?)
        }
        ("change_player_type", [number, id]) => Message::ChangeType {
            number: number.whole()?,
            id: id.whole()?,
        },
        ("sense_body", [time, items @ ..]) => Message::Body(body(time.whole()?, items)?),
        ("see", [time, objects @ ..]) => {
            time.whole::<u32>()?;
            Message::See(
                objects
                    .iter()
                    .map(|object| sighting(object, team))
                    .collect::<Option<_>>()?,
            )
        }
        ("hear", [time, rest @ ..]) => time.whole::<u32>().and(heard(rest))?,
        ("score", [_, own, their]) => Message::Score {
            own: own.whole()?,
            their: their.whole()?,
        },
        ("think", []) => Message::Think,
        ("error" | "warning", [Word(reason), ..]) => Message::Complaint((*reason).to_owned()),
        ("ok" | "player_param" | "fullstate" | "change_player_type", [_, ..]) => Message::Other,
        _ => return None,
    })
}

fn abilities(items: &[Expression]) -> Option<Abilities> {
    let positive = |name| number(items, name).filter(|number| *number > 0.0);
    Some(Abilities {
        decay: positive("player_decay")?,
        inertia: number(items, "inertia_moment")?,
        dash_rate: positive("dash_power_rate")?,
        kick_rate: positive("kick_power_rate")?,
        kick_margin: positive("kickable_margin")?,
    })
}

fn body(time: u32, items: &[Expression]) -> Option<Body> {
    let [_, Word(width)] = entry(items, "view_mode")? else {
        return None;
    };
    let [stamina, effort, ..] = entry(items, "stamina")? else {
        return None;
    };
    let [speed, direction] = entry(items, "speed")? else {
        return None;
    };
    Some(Body {
        time,
        view_width: VIEWS.iter().find(|(name, _)| name == width)?.1,
        stamina: stamina.number()?,
        effort: effort.number()?,
        speed: speed.number()? / CYCLE.as_secs_f64(),
        speed_direction: -direction.number()?,
        neck: -number(items, "head_angle")?,
        counts: COUNTED
            .iter()
            .map(|(name, _)| entry(items, name)?.first()?.whole())
            .collect::<Option<_>>()?,
        collided: entry(items, "collision")? != [Word("none")],
    })
}

fn sighting(object: &Expression, team: &str) -> Option<Sighting> {
    let [List(name), values @ ..] = object.list()? else {
        return None;
    };
    // A letter at the end says that a player kicks or tackles.
    let values = if let [values @ .., Word("k" | "t")] = values {
        values
    } else {
        values
    };
    let values = values
        .iter()
        .map(Expression::number)
        .collect::<Option<Vec<_>>>()?;
    let [distance @ (0.0..), direction, ref rest @ ..] = values[..] else {
        return None;
    };
    let (kind, details) = match &name[..] {
        [Word("b" | "B")] => ("ball".to_owned(), &[][..]),
        [Word("p" | "P")] => ("player".to_owned(), &[][..]),
        [Word("F" | "G")] => ("landmark".to_owned(), &[][..]),
        [Word("p"), Quoted(seen), details @ ..] => (
            if *seen == team {
                "teammate"
            } else {
                "opponent"
            }
            .to_owned(),
            details,
        ),
        [Word("f" | "g" | "l"), _, ..] => (
            name.iter()
                .map(Expression::word)
                .collect::<Option<Vec<_>>>()?
                .join(" "),
            &[][..],
        ),
        _ => return None,
    };
    let per_second = |change: f64| change / CYCLE.as_secs_f64();
    Some(Sighting {
        kind,
        distance,
        direction: -direction,
        motion: rest.first_chunk().map(|[along, turn]| {
            (
                per_second(*along),
                per_second(-turn.to_radians() * distance),
            )
        }),
        number: details.first().and_then(Expression::whole),
        is_goalie: details.contains(&Word("goalie")),
        facing: rest.get(2).map(|facing| -facing),
    })
}

fn heard(items: &[Expression]) -> Option<Message> {
    let (direction, teammate, text) = match items {
        [Word("referee"), Word(call)] => return Some(Message::Referee((*call).to_owned())),
        [direction, Word("our"), number, Quoted(text)] => (direction, Some(number.whole()?), text),
        [direction, Word("opp"), Quoted(text)] => (direction, None, text),
        [
            Word("self" | "our" | "opp" | "coach" | "online_coach_left" | "online_coach_right"),
            ..,
        ] => {
            return Some(Message::Other);
        }
        _ => return None,
    };
    Some(Message::Heard(Speech {
        text: (*text).to_owned(),
        direction: -direction.number()?,
        teammate,
    }))
}
