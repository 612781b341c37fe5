//! Everything that can be asked of a steady state, by name.

use std::sync::LazyLock;

use super::fields::CYCLING;
use super::names::Match;
use crate::{Behaviour, Branch, Field, Parameter, names};

/// The name, symbol and meaning of each field's derivative by each parameter.
static DERIVATIVES: LazyLock<Vec<[String; 3]>> = LazyLock::new(|| {
    let declare = |field: Field, parameter: Parameter| {
        let of = if field == Field::TotalLipid {
            format!("({})", field.symbol())
        } else {
            field.symbol().into()
        };
        [
            format!("d{}_d{}", field.name(), parameter.name()),
            format!("∂{of}/∂{}", parameter.symbol()),
            format!("derivative of the {}", field.meaning()),
        ]
    };
    Field::ALL
        .iter()
        .flat_map(|&field| Parameter::ALL.iter().map(move |&parameter| declare(field, parameter)))
        .collect()
});

/// One value for each steady state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// A real field.
    Field(Field),
    /// The code of the [`Profile`](crate::Profile).
    Profile,
    /// 1 if it is stable, else 0.
    Stable,
    /// The exact partial derivative of a field by a parameter. It is NaN for the relaxation time, and
    /// by J.
    Derivative(Field, Parameter),
    /// The most common load: j/J at the greatest m_j.
    Mode,
    /// The share of cells with j/J of 0.9 or more, or of a sweep's own `foam_load`.
    FoamShare,
    /// An amount of a user's laws, by its name.
    Amount(&'static str),
    /// The derivative of a field or an amount by a parameter or a name, where one of the two is the user's.
    Sensitivity(&'static str, &'static str),
    /// The level of the drug with this name.
    Level(&'static str),
    /// A user's formula of the fields, by its name.
    Derived(&'static str),
    /// A user's formula of a whole course, by its name. It is one number for each point.
    Endpoint(&'static str),
    /// The greatest real part of an eigenvalue.
    GrowthRate,
    /// The size of that eigenvalue's imaginary part.
    Frequency,
    /// The code of the [`Behaviour`] of the empty lesion.
    Behaviour,
    /// The period of the oscillation that the empty lesion reaches; NaN without one.
    CyclePeriod,
    /// The least value of a field or an amount, by its name, on what the empty lesion reaches.
    Least(&'static str),
    /// The greatest value there.
    Greatest(&'static str),
}

/// A quantity at many points.
#[derive(Clone, Debug)]
pub enum Values<'a> {
    /// NaN where there is no steady state.
    Real(std::borrow::Cow<'a, [f64]>),
    /// 0 where there is none.
    Codes(Vec<u8>),
}

impl Values<'_> {
    /// The values as real numbers.
    pub fn into_reals(self) -> Vec<f64> {
        match self {
            Self::Real(values) => values.into_owned(),
            Self::Codes(codes) => codes.into_iter().map(f64::from).collect(),
        }
    }
}

impl Quantity {
    /// Every quantity, in the order of a result's datasets.
    pub fn all() -> Vec<Self> {
        let fields = Field::ALL.iter().copied().map(Self::Field);
        let mut all: Vec<Self> = fields.chain([Self::Profile, Self::Stable]).collect();
        for &field in Field::ALL.iter().filter(|&&field| field != Field::RelaxationTime) {
            let real = Parameter::ALL.iter().filter(|&&parameter| parameter != Parameter::J);
            all.extend(real.map(|&parameter| Self::Derivative(field, parameter)));
        }
        all.extend([Self::Mode, Self::FoamShare, Self::GrowthRate, Self::Frequency]);
        all.extend([Self::Behaviour, Self::CyclePeriod]);
        all.extend(CYCLING.into_iter().flat_map(|field| Self::extremes_of(field.name())));
        all
    }

    /// The quantities that a solve gives unless others are asked for.
    pub fn usual() -> Vec<Self> {
        Field::STEADY.iter().copied().map(Self::Field).chain([Self::Profile]).collect()
    }

    /// The quantities that the names mean, or else the usual ones, in order and with what the branch always has.
    /// The status and the count may be named too. An error gives the index of the name, and the fix.
    #[doc(hidden)]
    pub fn chosen<'a>(
        names: Option<impl Iterator<Item = &'a str>>,
        branch: Branch,
    ) -> Result<Vec<Self>, (usize, String)> {
        let mut chosen = if names.is_some() { Vec::new() } else { Self::usual() };
        for (index, typed) in names.into_iter().flatten().enumerate() {
            chosen.extend(Self::named(typed).map_err(|problem| (index, problem))?);
        }
        chosen.extend((branch == Branch::All).then_some(Self::Stable));
        chosen.sort_by_key(|quantity| match *quantity {
            Self::Field(field) => (0, field as usize, 0),
            Self::Profile => (1, 0, 0),
            Self::Stable => (2, 0, 0),
            Self::Derivative(field, parameter) => (3, field as usize, parameter as usize),
            Self::Mode => (4, 0, 0),
            Self::FoamShare => (5, 0, 0),
            _ => (6, Self::all().iter().take_while(|other| *other != quantity).count(), 0),
        });
        chosen.dedup();
        Ok(chosen)
    }

    fn named(typed: &str) -> Result<Option<Self>, String> {
        if let Some(&field) = Field::ALL.iter().find(|field| field.name() == typed) {
            return Ok(Some(Self::Field(field)));
        }
        check_is_field(typed)?;
        let all = Self::all();
        let mut options: Vec<&str> =
            all.iter().map(|quantity| quantity.name()).chain(["status", "n_equilibria"]).collect();
        match names::find(typed, &options) {
            Match::Same(index) => Ok(all.get(index).copied()),
            Match::Near(_) if !typed.ends_with("_dJ") => {
                names::choose("field", typed, &options).map(|_| None)
            }
            // The list of every derivative would bury the fix.
            _ => {
                options
                    .retain(|name| !["_d", "_min", "_max"].iter().any(|part| name.contains(part)));
                let typed = names::excerpt(typed);
                let options = options.join(", ");
                Err(format!(
                    "unknown field `{typed}`; use one of {options}, an extreme such as M_max, or a derivative by a real parameter, such as dmu_dsigma_L"
                ))
            }
        }
    }

    fn declaration(self) -> [&'static str; 3] {
        match self {
            Self::Field(field) => [field.name(), field.symbol(), field.meaning()],
            Self::Profile => ["profile", "", "shape of the lipid distribution"],
            Self::Mode => ["mode", "", "most common lipid load"],
            Self::FoamShare => ["foam_share", "", "share of foam cells"],
            Self::Stable => ["stable", "", "stability of the equilibrium"],
            Self::GrowthRate => ["growth_rate", "", "growth rate of a disturbance"],
            Self::Frequency => ["frequency", "ω", "angular frequency of a disturbance"],
            Self::Behaviour => ["behaviour", "", "what the empty lesion does"],
            Self::CyclePeriod => ["cycle_period", "", "period of the oscillation"],
            Self::Least(of) | Self::Greatest(of) => {
                let (end, word) =
                    if self == Self::Least(of) { ("min", "least") } else { ("max", "greatest") };
                let field = CYCLING.iter().find(|field| field.name() == of);
                let meaning = format!("{word} {}", field.map_or(of, |field| field.meaning()));
                [names::interned(&format!("{of}_{end}")), "", names::interned(&meaning)]
            }
            Self::Amount(name) | Self::Level(name) | Self::Derived(name) | Self::Endpoint(name) => {
                [name, "", name]
            }
            Self::Sensitivity(of, by) => {
                let name = names::interned(&format!("d{of}_d{by}"));
                [name, "", names::interned(&format!("derivative of {of} by {by}"))]
            }
            Self::Derivative(field, parameter) => DERIVATIVES
                [field as usize * Parameter::ALL.len() + parameter as usize]
                .each_ref()
                .map(String::as_str),
        }
    }

    /// The name in files, such as `mu`.
    pub fn name(self) -> &'static str {
        self.declaration()[0]
    }

    /// Its symbol, with `_` before a subscript; empty if it has none.
    pub fn symbol(self) -> &'static str {
        self.declaration()[1]
    }

    /// What it stands for.
    pub fn meaning(self) -> &'static str {
        self.declaration()[2]
    }

    /// The meaning of each value, if the values are codes.
    pub fn codes(self) -> Vec<&'static str> {
        match self {
            Self::Profile => crate::Profile::ALL.iter().map(|profile| profile.name()).collect(),
            Self::Stable => vec!["not_stable", "stable"],
            Self::Behaviour => Behaviour::ALL.iter().map(|behaviour| behaviour.name()).collect(),
            _ => Vec::new(),
        }
    }
}

fn check_is_field(typed: &str) -> Result<(), String> {
    match typed {
        "m_j" => Err("`m_j` is no field; set `distribution` to get it".into()),
        "density" => Err("`density` is no field; set `bins` to get it".into()),
        "a_c_min" | "a_c_max" | "p_min" | "p_max" => Err(format!(
            "a_c and p belong to a steady state, so there is no `{typed}`; use mu_min and mu_max"
        )),
        _ => Ok(()),
    }
}

/// What a front end needs to let a user choose a [`Quantity`].
#[doc(hidden)]
impl Quantity {
    /// Whether it comes from the lipid distribution.
    pub fn is_summary(&self) -> bool {
        matches!(self, Self::Mode | Self::FoamShare)
    }

    /// Whether it needs the eigenvalues themselves, and not only their signs.
    pub fn needs_eigenvalues(&self) -> bool {
        matches!(self, Self::Field(Field::RelaxationTime) | Self::GrowthRate | Self::Frequency)
    }

    /// Whether result files before format 5 lack it. Its name stays free for a user's own.
    pub fn needs_format_5(&self) -> bool {
        matches!(self, Self::GrowthRate | Self::Frequency) || self.is_of_attractor()
    }

    /// Whether it is of what the empty lesion reaches, and so has one value whatever the branch is.
    pub fn is_of_attractor(&self) -> bool {
        *self == Self::Behaviour || self.needs_cycle()
    }

    /// Whether it needs an oscillation to be followed until that has settled.
    pub fn needs_cycle(&self) -> bool {
        matches!(self, Self::CyclePeriod | Self::Least(_) | Self::Greatest(_))
    }

    /// The two extremes of a field or an amount.
    pub fn extremes_of(name: &'static str) -> [Self; 2] {
        [Self::Least(name), Self::Greatest(name)]
    }

    /// What a user may not expect of it.
    pub fn caveat(self) -> Option<String> {
        let is_by_treatment =
            matches!(self, Self::Derivative(_, by) if Parameter::OF_TREATMENT.contains(&by));
        is_by_treatment.then(|| format!(
            "`{}` is of the untreated steady state, and so is 0; take the derivative by sigma_L or sigma_H, or sweep the treatment and read dynamics/L and the like",
            self.name()
        ))
    }

    /// The quantities that a solution in time gives unless others are asked for.
    pub fn usual_in_time() -> Vec<Self> {
        Field::IN_TIME.iter().copied().map(Self::Field).collect()
    }

    /// All that a solution in time can give.
    pub fn all_in_time() -> Vec<Self> {
        let more = vec![Self::Field(Field::TotalLipid), Self::Mode, Self::FoamShare];
        [Self::usual_in_time(), more].concat()
    }

    /// The quantities of a solution in time that the names mean, in order. The status and the count may be
    /// named too. An error gives the index of the name, and the fix.
    pub fn chosen_in_time<'a>(
        names: impl Iterator<Item = &'a str>,
    ) -> Result<Vec<Self>, (usize, String)> {
        let known = Self::all_in_time();
        let mut options = Vec::from_iter(known.iter().map(|quantity| quantity.name()));
        options.extend(["status", "n_equilibria"]);
        let mut chosen: Vec<Self> = Vec::new();
        for (index, typed) in names.enumerate() {
            let place = check_is_field(typed)
                .and_then(|()| names::choose("field in time", typed, &options));
            chosen.extend(known.get(place.map_err(|problem| (index, problem))?));
        }
        Ok(known.into_iter().filter(|quantity| chosen.contains(quantity)).collect())
    }
}
