//! Steady states under a user's laws.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use plaque_lanes::Isa;

use super::SteadyStates;
use crate::general::steady::{Neighbours, Outcome, Placed, Slopes, Solver, SteadyState};
use crate::general::{Cases, OWN};
use crate::model::finding::Trouble;
use crate::model::laws::Laws;
use crate::model::parameters::COUNT;
use crate::model::spectrum::Spectra;
use crate::numerics::GoOn;
use crate::shortcuts::paper::steady::Solution;
use crate::{Branch, Error, Field, Finding, Parameter, Points, Quantity, Status};

#[derive(Clone, Debug)]
pub struct General {
    pub(super) cases: Cases,
    /// The one that each point stores, and for [`Branch::All`] those after it.
    stored: Vec<Vec<SteadyState>>,
    findings: BTreeMap<usize, Finding>,
    /// The points that may have more equilibria than were found.
    incomplete: Vec<usize>,
}

impl General {
    fn new(cases: Cases, stored: Vec<Vec<SteadyState>>) -> Self {
        Self { cases, stored, findings: BTreeMap::new(), incomplete: Vec::new() }
    }

    pub fn spread(&self) -> Self {
        let places = 0..Branch::MOST * self.stored.len();
        let state =
            |place: usize| self.stored[place / Branch::MOST].get(place % Branch::MOST).copied();
        let cases = self.cases.chosen(places.clone().map(|place| place / Branch::MOST));
        Self::new(cases, places.map(|place| Vec::from_iter(state(place))).collect())
    }

    pub(super) fn solver(&self, by: &[usize]) -> Solver<'_> {
        Solver::new(Isa::best(), &self.cases, by)
    }

    fn place_of_amount(&self, name: &str) -> Option<usize> {
        Some(OWN + self.cases.laws.own_amounts().iter().position(|own| *own == name)?)
    }

    /// Among the inputs. J is no real number.
    fn place_of_input(&self, name: &str) -> Option<usize> {
        let of_parameter = Parameter::ALL.iter().position(|parameter| parameter.name() == name);
        let of_name = self.cases.laws.names().iter().position(|own| *own == name);
        of_parameter
            .or(of_name.map(|index| COUNT + index))
            .filter(|&place| place != Parameter::J as usize)
    }
}

fn solution_of(state: &SteadyState) -> Solution<f64> {
    let fields = state.fields();
    Solution { fields, ingested: fields[Field::AM as usize] - fields[Field::M as usize] }
}

impl SteadyStates {
    pub(crate) fn solve_general(
        &mut self,
        isa: Isa,
        cases: Cases,
        neighbours: Option<Neighbours>,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        let (solver, needs_attractor) = (Solver::new(isa, &cases, &[]), branch == Branch::Reached);
        let outcomes = match neighbours {
            Some(neighbours) => solver.equilibria_among(neighbours, needs_attractor, go_on),
            None => solver.equilibria(needs_attractor, go_on),
        };
        let mut general = General::new(cases, Vec::new());
        for (index, Outcome { mut found, reached, trouble, may_lack_some, .. }) in
            outcomes.ok_or(Error::Interrupted)?.into_iter().enumerate()
        {
            let chosen = match (branch, trouble) {
                (_, Some(trouble)) => Err(trouble),
                (Branch::Reached, None) => Ok(reached),
                _ => branch.by_rank(found.len()).map_err(Trouble::Failed),
            };
            general.incomplete.extend(may_lack_some.then_some(index));
            let count = found.len().min(255) as u8;
            match chosen {
                Ok(Some(_)) if branch == Branch::All => {}
                Ok(Some(rank)) => {
                    found.swap(0, rank);
                    found.truncate(1);
                }
                _ => found.clear(),
            }
            let stored = found;
            let trouble = chosen.err();
            match stored.first() {
                Some(state) => self.put(index, Status::Ok, &solution_of(state)),
                None => {
                    self.withdraw(index, trouble.map_or(Status::NoEquilibrium, Trouble::status))
                }
            }
            self.further
                .extend((Branch::MOST * index..).zip(stored.iter().map(solution_of)).skip(1));
            self.counts[index] =
                if self.status[index] == Status::OutsideDomain { 0 } else { count };
            self.causes.extend(trouble.and_then(Trouble::cause).map(|cause| (index, cause)));
            general
                .findings
                .extend(trouble.and_then(Trouble::finding).map(|finding| (index, finding)));
            general.stored.push(stored);
        }
        (self.general, self.branch) = (Some(general), branch);
        Ok(())
    }

    /// Why a user's laws leave a point without a steady state, if they do.
    pub fn finding(&self, index: usize) -> Option<Finding> {
        self.general.as_ref()?.findings.get(&index).copied()
    }

    pub(crate) fn steady_state(&self, index: usize) -> Option<SteadyState> {
        self.general.as_ref()?.stored[index]
            .first()
            .copied()
            .filter(|_| self.status[index] == Status::Ok)
    }

    fn placed(&self, range: Range<usize>) -> Vec<Placed> {
        range.filter_map(|index| Some((index, self.steady_state(index)?))).collect()
    }

    /// One of the user's amounts at each point.
    pub(super) fn amount(&self, name: &str) -> Vec<f64> {
        let place = self.general.as_ref().and_then(|general| general.place_of_amount(name));
        let value = |index| Some(self.steady_state(index)?.amount(place?));
        (0..self.status.len()).map(|index| value(index).unwrap_or(f64::NAN)).collect()
    }

    /// Fills the rows of these points, which are all NaN at first.
    pub(super) fn general_distributions(
        &self,
        general: &General,
        range: Range<usize>,
        out: &mut [f64],
    ) {
        let width = out.len() / range.len().max(1);
        general.solver(&[]).distributions(&self.placed(range.clone()), |index, m| {
            let exists = self.columns[Field::M as usize][index] > 0.0;
            for (out, &cells) in out[(index - range.start) * width..].iter_mut().zip(m) {
                *out = if exists { cells } else { 0.0 };
            }
        });
    }

    pub(crate) fn general_spectra(&self, general: &General, spectra: &mut Spectra, go_on: GoOn) {
        let stored = self.placed(0..self.status.len());
        general.solver(&[]).spectra(&stored, spectra.accuracy, go_on, |index, found| {
            spectra.set(index, Some(found))
        });
    }
}

/// What [`SteadyStates`] add for a user's laws and names.
#[doc(hidden)]
impl SteadyStates {
    /// Every equilibrium of one point under a user's laws, each as a point of its own, and the index of the
    /// one that the empty lesion reaches. An error there says why it reaches none.
    pub fn every(point: &Points, laws: &Arc<Laws>) -> (Self, Result<Option<usize>, Error>) {
        let cases = Cases::of(&point.part(0..1), laws);
        let outcome = Solver::new(Isa::best(), &cases, &[]).equilibria(true, &mut || true);
        let Outcome { found, reached, trouble, may_lack_some, .. } =
            outcome.and_then(|mut all| all.pop()).unwrap_or_default();
        let mut states = Self::default();
        states.reset(&Points::repeating(point.at(0), found.len()), None);
        for (index, state) in found.iter().enumerate() {
            states.put(index, Status::Ok, &solution_of(state));
        }
        let cases = cases.chosen(found.iter().map(|_| 0));
        let mut general = General::new(cases, found.into_iter().map(|state| vec![state]).collect());
        general.incomplete.extend(may_lack_some.then_some(0));
        (states.general, states.branch) = (Some(general), Branch::All);
        (states, trouble.map_or(Ok(reached), |trouble| Err(trouble.into())))
    }

    /// The points at which the search's own check shows that some equilibria may be missing.
    pub fn incomplete(&self) -> &[usize] {
        self.general.as_ref().map_or(&[], |general| &general.incomplete)
    }

    /// A field or an amount at each point, as a steady start has it: a running total starts at 0.
    pub fn start_values(&self, quantity: Quantity) -> Vec<f64> {
        if let (Some(general), Quantity::Amount(name)) = (&self.general, quantity)
            && let Some(amount) = general.place_of_amount(name)
            && general.cases.laws.is_running_total(amount)
        {
            return vec![0.0; self.status.len()];
        }
        self.values(quantity).into_reals()
    }

    /// The partial derivatives of a field or an amount by each of some parameters or names, all by name.
    /// They are 0 by a name that no law has.
    pub fn partial_derivatives(&self, of: &str, by: &[&str]) -> Vec<Vec<f64>> {
        let field = Field::ALL.iter().copied().find(|field| field.name() == of);
        let parameter =
            |name: &str| Parameter::ALL.iter().copied().find(|parameter| parameter.name() == name);
        let none = || {
            Vec::from_iter(
                self.status.iter().map(|&status| if status == Status::Ok { 0.0 } else { f64::NAN }),
            )
        };
        let Some(general) = &self.general else {
            let parameters = Vec::from_iter(by.iter().filter_map(|name| parameter(name)));
            let mut columns =
                self.derivatives(field.unwrap_or(Field::RelaxationTime), &parameters).into_iter();
            return by
                .iter()
                .map(|name| parameter(name).and_then(|_| columns.next()).unwrap_or_else(none))
                .collect();
        };
        let amount = general.place_of_amount(of);
        let value = |slopes: Slopes| {
            field.map(|field| slopes.field(field)).or(amount.map(|place| slopes.amount(place)))
        };
        let unknown = || vec![f64::NAN; self.status.len()];
        let mut columns =
            Vec::from_iter(by.iter().map(|&name| if name == "J" { unknown() } else { none() }));
        let (places, inputs): (Vec<usize>, Vec<usize>) = by
            .iter()
            .enumerate()
            .filter_map(|(place, name)| Some((place, general.place_of_input(name)?)))
            .unzip();
        general.solver(&inputs).slopes(
            &self.placed(0..self.status.len()),
            |index, input, slopes| {
                columns[places[input]][index] = value(slopes).unwrap_or(f64::NAN) + 0.0;
            },
        );
        columns
    }
}
