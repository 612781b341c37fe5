//! The colours that a panel is drawn in.

use crate::Colour;
use crate::page::Rgb;

/// Greys that can be told apart as lines, for the seven categories.
const GREY_CATEGORIES: [u8; 7] = [0x1a, 0x90, 0x58, 0xc0, 0x38, 0x74, 0xa8];

/// The colours of a scale, from its low end to its high one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Palette {
    /// Viridis, or blue and red for a diverging scale.
    #[default]
    Usual,
    /// Dark blue to yellow.
    Viridis,
    /// Black through red to pale yellow.
    Magma,
    /// Blue to yellow, which looks the same with red-green blindness.
    Cividis,
    /// White to blue.
    Blues,
    /// Light to dark. Curves, regions and masks turn grey too.
    Grey,
}

impl Palette {
    /// Those that can be chosen, with their names.
    pub const NAMED: &[(&str, Self)] = &[
        ("viridis", Self::Viridis),
        ("magma", Self::Magma),
        ("cividis", Self::Cividis),
        ("blues", Self::Blues),
        ("grey", Self::Grey),
    ];

    /// The colour at a share of the way along a scale.
    pub(crate) fn at(self, share: f64) -> Rgb {
        let gradient = match self {
            Self::Usual | Self::Viridis => colorous::VIRIDIS,
            Self::Magma => colorous::MAGMA,
            Self::Cividis => colorous::CIVIDIS,
            Self::Blues => colorous::BLUES,
            // A black line must still show on its dark end.
            Self::Grey => return [(250.0 - 180.0 * share) as u8; 3],
        };
        gradient.eval_continuous(share).as_array()
    }

    /// What a colour of a curve or a shade becomes. An ordered family leaves out the end that is too faint for a line.
    pub(crate) fn recoloured(self, colour: Colour) -> Colour {
        Colour::Rgb(match (self, colour) {
            (Self::Grey, Colour::Ramp(share)) => [(190.0 - 170.0 * share) as u8; 3],
            (Self::Grey, Colour::Category(index)) => [GREY_CATEGORIES[index % 7]; 3],
            (Self::Grey, _) => {
                let [red, green, blue] = colour.rgb().map(f64::from);
                [(0.299 * red + 0.587 * green + 0.114 * blue).round() as u8; 3]
            }
            (Self::Blues, Colour::Ramp(share)) => self.at(0.3 + 0.7 * share),
            (Self::Magma | Self::Cividis, Colour::Ramp(share)) => self.at(0.85 * share),
            _ => return colour,
        })
    }
}
