//! Every equilibrium of one point, whichever solver finds them.

use plaque_core::internal::laws::LARGEST_J_FOR_RELAXATION;
use plaque_core::{
    Branch, Equilibrium, Error, Field, Finding, Parameter, Quantity, SteadyStates, equilibria,
    reached,
};

use crate::output::say;
use crate::point::Point;

pub struct Listed {
    /// The fields, then the user's amounts, and then the user's results.
    pub values: Vec<(Quantity, f64)>,
    /// `None` if it is not known.
    pub is_stable: Option<bool>,
    /// The growth rate and the frequency, unless J is too large for them.
    pub swing: Option<[f64; 2]>,
    pub distribution: Vec<f64>,
    /// If asked for: for each field and amount, its derivative by each of the [`inputs`].
    pub derivatives: Vec<Vec<f64>>,
    /// Unless the laws are the user's.
    pub of_shortcut: Option<Equilibrium>,
}

/// The index of the one that the empty lesion reaches, or why it reaches none.
pub type Fate = Result<Option<usize>, Error>;

/// The real parameters and the names that a steady state depends on, with their values.
pub fn inputs(point: &Point) -> Vec<(&'static str, f64)> {
    let is_used = |parameter: &&Parameter| match &point.laws {
        Some(laws) => laws.uses(**parameter),
        None => point.parameters.is_load_dependent() || Parameter::OF_PAPER.contains(parameter),
    };
    let is_real = |parameter: &&Parameter| {
        **parameter != Parameter::J && !Parameter::OF_TREATMENT.contains(parameter)
    };
    let used = Parameter::ALL.iter().filter(is_used).filter(is_real);
    used.map(|&parameter| (parameter.name(), point.parameters.get(parameter)))
        .chain(point.constants())
        .collect()
}

pub fn list(point: &Point, with_derivatives: bool) -> Result<(Vec<Listed>, Fate), Error> {
    let by =
        Vec::from_iter(inputs(point).into_iter().map(|input| input.0).filter(|_| with_derivatives));
    let Some(laws) = &point.laws else {
        let found = equilibria(&point.parameters)?;
        let mut listed = Vec::from_iter(found.iter().map(|each| of_shortcut(each, &by)));
        if point.stored.derived.is_some() {
            add_derived(
                point,
                &SteadyStates::new(&point.points(), Branch::All).spread(),
                &mut listed,
            );
        }
        return Ok((listed, reached(&found)));
    };
    let (mut states, fate) = SteadyStates::every(&point.points(), laws);
    if let Err(error @ Error::Found(finding)) = &fate
        && finding.status() == plaque_core::Status::OutsideDomain
    {
        return Err(error.clone());
    }
    if !states.incomplete().is_empty() {
        say(format_args!("warning: {}", Finding::Incomplete));
    }
    let mut quantities = Vec::from_iter(Field::ALL.iter().copied().map(Quantity::Field));
    let has_eigenvalues = point.parameters.classes() <= LARGEST_J_FOR_RELAXATION + 1;
    if !has_eigenvalues {
        quantities.retain(|&quantity| quantity != Quantity::Field(Field::RelaxationTime));
    }
    quantities.extend(laws.own_amounts().iter().map(|name| Quantity::Amount(name)));
    let values =
        Vec::from_iter(quantities.iter().map(|&quantity| states.values(quantity).into_reals()));
    let derivatives =
        Vec::from_iter(quantities.iter().map(|of| states.partial_derivatives(of.name(), &by)));
    let swings = has_eigenvalues.then(|| states.swings());
    let mut listed = Vec::new();
    for index in 0..states.status().len() {
        let mut distribution = vec![0.0; point.parameters.classes()];
        states.distributions(index..index + 1, &mut distribution)?;
        listed.push(Listed {
            values: quantities
                .iter()
                .zip(&values)
                .map(|(&quantity, all)| (quantity, all[index]))
                .collect(),
            is_stable: None,
            swing: swings.as_ref().map(|all| all[index]),
            distribution,
            derivatives: derivatives
                .iter()
                .map(|of| of.iter().map(|all| all[index]).collect())
                .collect(),
            of_shortcut: None,
        });
    }
    add_derived(point, &states, &mut listed);
    states.prepare(&[Quantity::Stable]);
    for (index, code) in states.values(Quantity::Stable).into_reals().into_iter().enumerate() {
        listed[index].is_stable = states.cause(index).is_none().then_some(code == 1.0);
    }
    Ok((listed, fate))
}

/// The period of the oscillation that the empty lesion reaches, and the extremes of each field and amount.
pub fn cycle(point: &Point) -> Result<Vec<(Quantity, f64)>, Error> {
    let mut states = SteadyStates::new(&point.points(), Branch::Reached);
    states.prepare_attractors(&[Quantity::CyclePeriod], None, &mut || true)?;
    states.doubts().for_each(|(_, doubt)| say(format_args!("warning: {doubt}")));
    let amounts = point.laws.iter().flat_map(|laws| laws.own_amounts());
    let of_fields = Quantity::all().into_iter().filter(Quantity::needs_cycle);
    let quantities = of_fields.chain(amounts.flat_map(|name| Quantity::extremes_of(name)));
    let values = quantities.map(|quantity| (quantity, states.values(quantity).into_reals()[0]));
    Ok(values.filter(|(_, value)| !value.is_nan()).collect())
}

/// `states` has the equilibria in the same order.
fn add_derived(point: &Point, states: &SteadyStates, listed: &mut [Listed]) {
    let Some(derived) = &point.stored.derived else { return };
    for quantity in derived.steady() {
        let values = derived.steady_values(
            quantity.name(),
            &point.points(),
            states,
            point.stored.foam_load(),
        );
        for (index, each) in listed.iter_mut().enumerate() {
            each.values.push((quantity, values.get(index).copied().unwrap_or(f64::NAN)));
        }
    }
}

fn of_shortcut(equilibrium: &Equilibrium, by: &[&str]) -> Listed {
    let parameters = Parameter::ALL.iter().filter(|parameter| by.contains(&parameter.name()));
    let derivatives =
        |&field| parameters.clone().map(|&by| equilibrium.derivative(field, by)).collect();
    Listed {
        values: Field::ALL
            .iter()
            .map(|&field| (Quantity::Field(field), equilibrium.get(field)))
            .collect(),
        is_stable: (!equilibrium.get(Field::RelaxationTime).is_nan())
            .then(|| equilibrium.is_stable()),
        swing: Some(equilibrium.swing()),
        distribution: equilibrium.distribution().to_vec(),
        derivatives: Field::ALL.iter().map(derivatives).collect(),
        of_shortcut: Some(*equilibrium),
    }
}
