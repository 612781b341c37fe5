//! The reactions of the lipid classes, and the rates at which cells are lost from them.

use std::io;

use super::math::{Math, name, number, sum};
use super::reactions::{Losses, Reactions, reaction, recruitment};

pub fn class(j: usize) -> String {
    format!("m_{j}")
}

#[derive(Clone, Copy)]
pub struct Classes {
    /// J
    pub top: usize,
    pub is_load_dependent: bool,
}

impl Classes {
    fn load(self, j: usize) -> Math {
        number(j) / number(self.top)
    }

    fn death(self, j: usize) -> Math {
        if self.is_load_dependent { number(1) + name("psi_beta") * self.load(j) } else { number(1) }
    }

    fn emigration(self, j: usize) -> Math {
        if self.is_load_dependent {
            name("gamma") * (number(1) - name("psi_gamma") * self.load(j))
        } else {
            name("gamma")
        }
    }

    pub fn losses(self) -> Losses {
        if !self.is_load_dependent {
            return Losses {
                cells: (number(1) + name("gamma")) * name("M"),
                released: name("A_M"),
                carried_off: name("gamma") * name("A_M"),
            };
        }
        let lipid = |j| number(1) + (name("kappa") - number(1)) * self.load(j);
        let over_classes =
            |rate: &dyn Fn(usize) -> Math| sum((0..=self.top).map(|j| rate(j) * name(&class(j))));
        Losses {
            cells: over_classes(&|j| self.death(j) + self.emigration(j)),
            released: over_classes(&|j| self.death(j) * lipid(j)),
            carried_off: over_classes(&|j| self.emigration(j) * lipid(j)),
        }
    }

    pub fn write_class(self, out: &mut Reactions, j: usize) -> io::Result<()> {
        let here = class(j);
        if j == 0 {
            reaction(out, "recruitment_0", &[], &[&here], recruitment())?;
        } else {
            let rate = number(j) * name("k_H") * name("H") * name(&here);
            reaction(out, &format!("offloading_{j}"), &[&here], &[&class(j - 1)], rate)?;
        }
        if j < self.top {
            let rate = number(self.top - j) * name("k_L") * name("L") * name(&here);
            reaction(out, &format!("uptake_{j}"), &[&here], &[&class(j + 1)], rate)?;
        }
        reaction(
            out,
            &format!("loss_{j}"),
            &[&here],
            &[],
            (self.death(j) + self.emigration(j)) * name(&here),
        )
    }
}
