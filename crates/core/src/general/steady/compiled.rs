//! The laws, compiled for their steady state, and the memory in which a thread works them out.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use plaque_lanes::{Isa, Kernel, Lanes};

use super::balance::SteadyBalances;
use super::front::FrontLaws;
use super::reading::Balances;
use crate::general::recent::Recent;
use crate::general::system::System;
use crate::model::laws::Laws;

/// Balances with more classes are not kept between uses, for the sake of memory.
const MOST_CLASSES_KEPT: usize = 2048;
/// One for whole vectors, and one for single points.
const MOST_KEPT: usize = 2;

#[derive(Clone)]
pub struct Compiled {
    pub system: Arc<System>,
    front: Arc<FrontLaws>,
    /// Making their tables anew would take longer than a few points that follow their neighbours.
    spare: Rc<RefCell<Vec<Spare>>>,
}

struct Spare {
    isa: &'static str,
    classes: usize,
    balances: Box<dyn Balances>,
}

impl Compiled {
    /// With the derivatives by these inputs.
    pub fn of(laws: &Laws, by: &[usize]) -> Self {
        thread_local!(static RECENT: Recent<Compiled> = const { Recent::new() });
        let system = System::steady(laws, by);
        let make = || Self {
            system: system.clone(),
            front: FrontLaws::new(laws, by).into(),
            spare: Rc::default(),
        };
        RECENT.with(|recent| recent.find_or_make(|known| Arc::ptr_eq(&known.system, &system), make))
    }

    pub fn new_balances<R: Lanes>(&self, zero: R, classes: usize) -> SteadyBalances<R> {
        SteadyBalances::new(&self.system, &self.front, zero, classes)
    }

    pub fn with_balances<T>(
        &self,
        isa: Isa,
        classes: usize,
        work: impl FnOnce(&mut dyn Balances) -> T,
    ) -> T {
        let fits = |spare: &Spare| (spare.isa, spare.classes) == (isa.name(), classes);
        let place = self.spare.borrow().iter().position(fits);
        let mut balances = match place {
            Some(place) => self.spare.borrow_mut().remove(place).balances,
            None => isa.run(Make(self, classes)),
        };
        let result = work(&mut *balances);
        if classes <= MOST_CLASSES_KEPT {
            let mut spare = self.spare.borrow_mut();
            spare.insert(0, Spare { isa: isa.name(), classes, balances });
            spare.truncate(MOST_KEPT);
        }
        result
    }
}

struct Make<'a>(&'a Compiled, usize);

impl Kernel for Make<'_> {
    type Output = Box<dyn Balances>;

    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        Box::new(self.0.new_balances(zero, self.1))
    }
}
