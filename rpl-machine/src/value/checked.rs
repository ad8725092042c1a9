//! The types that a large container is known to have, so that passing it on does not check each item again.

use super::Value;
use rpl_lang::types::Type;
use std::sync::OnceLock;

/// A shorter container is checked afresh each time.
const REMEMBERED_FROM: usize = 16;

/// A chain of types that all the items have. It only saves time: a result never depends on it.
#[derive(Clone, Debug, Default)]
pub(super) struct Checked(OnceLock<Box<(Type, Checked)>>);

impl Checked {
    /// Returns the result of `check`, which says whether all `count` items have the type.
    #[inline]
    pub fn all_have(&self, ty: &Type, count: usize, check: impl FnOnce() -> bool) -> bool {
        let mut last = self;
        while let Some((known, next)) = last.0.get().map(|link| &**link) {
            if known == ty {
                return true;
            }
            last = next;
        }
        let holds = check();
        if holds && count >= REMEMBERED_FROM {
            last.0
                .get_or_init(|| Box::new((ty.clone(), Checked::default())));
        }
        holds
    }

    /// Forgets the types that a new item does not have.
    #[inline]
    pub fn admit(&mut self, item: &Value) {
        while let Some((ty, next)) = self.0.get_mut().map(|link| &mut **link) {
            if item.fits(ty) {
                return next.admit(item);
            }
            *self = std::mem::take(next);
        }
    }
}
