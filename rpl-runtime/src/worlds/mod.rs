//! The implementations of [`World`]: what a machine's prints, calls, actions and commands go to.
//!
//! | world | what it does |
//! |---|---|
//! | [`Live`] | calls the host's closures |
//! | `Replayed` | answers from a recording, and starts nothing |
//! | `Recorded` | wraps either of those, and notes all that passes in a [`Journal`] |
//! | [`Modelled`] | has no host: each action runs its model |
//! | [`Searched`] | has no host: an action without a model is open, and each `either` goes as the search says |

mod actions;
mod live;
mod modelled;
mod recorded;
mod replayed;
mod searched;

pub(crate) use live::Live;
pub(crate) use modelled::Modelled;
pub(crate) use recorded::Journal;
pub(crate) use replayed::Answers;
pub(crate) use searched::{Choices, Searched};

use recorded::Recorded;
use replayed::Replayed;
use rpl_machine::World;

/// What a runtime's world is made of.
pub(crate) struct Worlds {
    pub live: Live,
    /// While recording or replaying.
    pub journal: Option<Journal>,
    /// While replaying.
    pub answers: Option<Answers>,
}

impl Worlds {
    /// Calls `act` with the world in which the runtime is.
    #[inline(always)]
    pub fn with<T>(&mut self, act: impl FnOnce(&mut dyn World) -> T) -> T {
        let (mut replayed, mut recorded, tables);
        let world: &mut dyn World = match &mut self.journal {
            None => &mut self.live,
            Some(journal) => {
                std::hint::cold_path();
                tables = (self.live.declared.clone(), self.live.bindings.clone());
                let inner: &mut dyn World = match &mut self.answers {
                    None => &mut self.live,
                    Some(answers) => {
                        replayed = Replayed {
                            live: &mut self.live,
                            answers,
                        };
                        &mut replayed
                    }
                };
                recorded = Recorded {
                    inner,
                    journal,
                    declared: &tables.0,
                    bindings: &tables.1,
                };
                &mut recorded
            }
        };
        act(world)
    }
}
