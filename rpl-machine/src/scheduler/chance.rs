//! The run's random generator, and `either` (rule P1).

use super::{Scheduler, State};
use crate::bytecode::Register;
use crate::event::Happening;
use crate::ids::BranchId;
use crate::value::{Fault, Value};

impl State {
    /// SplitMix64 (Steele, Lea and Flood). Recordings depend on its sequence.
    pub(super) fn draw(&mut self) -> u64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ (self.random >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// Returns a number from 0 up to 1.
    pub(super) fn random_fraction(&mut self) -> f64 {
        self.sensitivity.generator = true;
        (self.draw() >> 11) as f64 / (1u64 << 53) as f64
    }
}

impl Scheduler<'_> {
    /// Returns a number below `ways`. The world decides, or else the seed.
    fn choose_way(&mut self, ways: usize) -> usize {
        self.world
            .choose(ways)
            .filter(|&way| way < ways)
            .unwrap_or_else(|| {
                self.state.sensitivity.generator = true;
                ((u128::from(self.state.draw()) * ways as u128) >> 64) as usize
            })
    }

    /// Puts the position of one of the `ways` in a register.
    pub(super) fn choose_statement(&mut self, id: BranchId, to: Register, ways: &[String]) {
        let way = self.choose_way(ways.len());
        *self.register(id, to) = Value::Int(way as i64);
        self.report_way(id, || format!("`{}`", ways[way]));
    }

    fn report_way(&mut self, id: BranchId, way: impl FnOnce() -> String) {
        let State {
            observer,
            tree,
            store,
            ..
        } = &mut *self.state;
        if observer.is_on {
            let place = tree
                .place(self.image, id)
                .map(|place| place.locate())
                .unwrap_or_default();
            observer.report(
                self.world,
                store.now,
                Happening::Either { place, way: way() },
            );
        }
    }

    /// Replaces the list, range or map in a register by one of its items.
    pub(super) fn choose_item(&mut self, id: BranchId, register: Register) -> Result<(), Fault> {
        let mut items = self.register(id, register).take();
        items.spread_map();
        let way = match items.count()? {
            0 => return Err(Fault::error("this `either` has no items to choose from")),
            ways => self.choose_way(ways),
        };
        let item = items.index(&Value::Int(way as i64))?;
        self.report_way(id, || item.excerpt());
        *self.register(id, register) = item;
        Ok(())
    }
}
