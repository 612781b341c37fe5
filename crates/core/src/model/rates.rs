//! The rates of one cell with their defaults, and the sums over all cells.

use super::table::table;

table! {
    /// A rate, in a lifespan. Each row ends in its default.
    Law -> (&'static str, &'static str, &'static str, &'static str) {
        Recruitment = ("recruitment", "r", "arrival of empty cells", "L / (L_c + L)"),
        Uptake = ("uptake", "U", "share of its capacity that a cell takes up", "k_L * L * (1 - a)"),
        Offloading = ("offloading", "W", "share of its capacity that a cell gives to HDL", "k_H * H * a"),
        Death = ("death", "β", "death of a cell, which releases its lipid", "1 + psi_beta * a"),
        Emigration = ("emigration", "η", "departure of a cell with its lipid", "gamma * (1 - psi_gamma * a)"),
        Proliferation = ("proliferation", "ρ", "division of a cell, whose daughters share its lipid", "0"),
    }
}

table! {
    /// A sum over all cells. Each row ends in what one cell adds, where `rate` is that of the law.
    Total -> (&'static str, &'static str, &'static str, &'static str, Option<Law>) {
        Cells = ("M", "M", "macrophage population", "1", None),
        Lipid = ("A_M", "A_M", "intracellular lipid", "1 + (kappa - 1) * a", None),
        Released = ("released", "", "lipid from cells that die", "rate * (1 + (kappa - 1) * a)", Some(Law::Death)),
        TakenUp = ("taken_up", "", "lipid that cells take up", "rate * (kappa - 1)", Some(Law::Uptake)),
        Offloaded = ("offloaded", "", "lipid that cells give to HDL", "rate * (kappa - 1)", Some(Law::Offloading)),
    }
}

impl Law {
    /// Its key under `[rates]`.
    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// The law with this key.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|law| law.name() == name)
    }

    /// Refuses the law that no sum over the cells can hold.
    pub fn of_one_cell(self) -> Result<Self, String> {
        match self {
            Self::Recruitment => Err("recruitment belongs to the whole lesion, and not to one cell; write out its formula, outside the sum".into()),
            _ => Ok(self),
        }
    }

    pub(super) fn default_formula(self) -> &'static str {
        self.row().3
    }

    /// Whether it acts in the class j of 0..=`top`.
    pub fn acts_in(self, j: usize, j_max: usize) -> bool {
        !matches!(self, Self::Uptake if j == j_max) && !matches!(self, Self::Offloading if j == 0)
    }
}

impl Total {
    /// Its name in formulas.
    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// What it stands for.
    pub fn meaning(self) -> &'static str {
        self.row().2
    }

    pub(super) fn formula(self) -> &'static str {
        self.row().3
    }

    /// The law whose rate it adds up, if any.
    pub fn law(self) -> Option<Law> {
        self.row().4
    }
}
