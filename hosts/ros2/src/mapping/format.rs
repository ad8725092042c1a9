//! The mapping file as it is written.

use serde::Deserialize;
use std::collections::BTreeMap;
use std::num::NonZeroU16;
use toml::Spanned;

pub const VERSION: i64 = 1;

pub type Word = Spanned<String>;

/// From the plan's names to paths in a message.
pub type Names = BTreeMap<Word, Word>;

/// From paths in a message to values.
pub type Fixed = BTreeMap<Word, toml::Value>;

/// All that every version has in common.
#[derive(Deserialize)]
pub struct Heading {
    pub version: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(rename = "version")]
    _version: i64,
    pub node: Option<Word>,
    #[serde(default)]
    pub definitions: Vec<Word>,
    pub clock: Option<Word>,
    pub dropped: Option<Word>,
    #[serde(default)]
    pub subscribe: Vec<Subscribe>,
    #[serde(default)]
    pub publish: Vec<Publish>,
    #[serde(default)]
    pub action: Vec<Action>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subscribe {
    pub topic: Word,
    #[serde(rename = "type")]
    pub ty: Word,
    #[serde(default)]
    pub observables: Names,
    #[serde(default)]
    pub events: Names,
    pub connected: Option<Word>,
    #[serde(default)]
    pub qos: Qos,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Publish {
    pub topic: Word,
    #[serde(rename = "type")]
    pub ty: Word,
    #[serde(default)]
    pub controllables: Names,
    #[serde(default)]
    pub fixed: Fixed,
    pub stamp: Option<Word>,
    pub period: Option<Spanned<f64>>,
    pub connected: Option<Word>,
    #[serde(default)]
    pub qos: Qos,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Action {
    pub name: Word,
    pub server: Word,
    #[serde(rename = "type")]
    pub ty: Word,
    #[serde(default)]
    pub goal: Names,
    #[serde(default)]
    pub fixed: Fixed,
    pub stamp: Option<Word>,
    pub result: Option<Word>,
    #[serde(default)]
    pub feedback: Feedback,
    #[serde(default)]
    pub failures: Failures,
    pub timeout: Option<Spanned<f64>>,
    pub connected: Option<Word>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Feedback {
    pub observables: Names,
    pub events: Names,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Failures {
    pub rejected: Option<Word>,
    pub aborted: Option<Word>,
    pub lost: Option<Word>,
}

/// The default is that of ROS.
#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Qos {
    pub reliability: Reliability,
    pub durability: Durability,
    pub depth: NonZeroU16,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reliability {
    Reliable,
    BestEffort,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Durability {
    Volatile,
    TransientLocal,
}

impl Default for Qos {
    fn default() -> Qos {
        let depth = const { NonZeroU16::new(10).unwrap() };
        Qos {
            reliability: Reliability::Reliable,
            durability: Durability::Volatile,
            depth,
        }
    }
}
