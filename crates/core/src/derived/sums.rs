//! The sums in a user's results, from a whole distribution.

use plaque_formula::Expression;

use super::{Derived, Operand};

impl Derived {
    /// The operands that are one number for a state, and that the sum in this column needs.
    pub(super) fn read_in_sum(&self, sum: usize) -> Vec<usize> {
        let mut is_read = Vec::from_iter((0..=sum).map(|column| column == sum));
        let mut numbers = Vec::new();
        for column in (0..=sum).rev() {
            let within = match self.operands[column] {
                _ if !is_read[column] => continue,
                Operand::Load | Operand::Class => continue,
                Operand::Sum(ref share) => share,
                Operand::Result(index) => &self.definitions[index].expression,
                _ => {
                    numbers.push(column);
                    continue;
                }
            };
            within.each_column(&mut |inner| is_read[inner] = true);
        }
        numbers
    }

    /// Σ share_j·m_j. `number` gives each operand that is [read in it](Self::read_in_sum). A class without cells adds
    /// nothing, whatever its share.
    pub(super) fn add_up(
        &self,
        share: &Expression,
        m: &[f64],
        number: &dyn Fn(usize) -> f64,
    ) -> f64 {
        let (len, j_max) = (m.len(), m.len().saturating_sub(1) as f64);
        let leaf = &|column: usize| match &self.operands[column] {
            Operand::Load => (0..len).map(|j| j as f64 / j_max).collect(),
            Operand::Class => (0..len).map(|j| j as f64).collect(),
            Operand::Sum(inner) => vec![self.add_up(inner, m, number); len],
            _ => vec![number(column); len],
        };
        let shares = self.evaluate(share, len, leaf, &mut vec![Vec::new(); self.operands.len()]);
        let terms = shares.into_iter().zip(m).filter(|(_, cells)| **cells != 0.0);
        terms.fold(0.0, |sum, (share, cells)| sum + share * cells)
    }
}
