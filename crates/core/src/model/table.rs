//! An enum that is written as a table, so that no list of its members has to be kept in step.

/// Each row gives a member its name, its symbol, its meaning and what else the table has.
macro_rules! table {
    ($(#[$about:meta])* $kind:ident -> $columns:ty {
        $($(#[$more:meta])* $member:ident = ($name:literal, $symbol:literal, $meaning:literal $(, $rest:expr)*),)*
    }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $(#[doc = concat!("`", $name, "`: ", $meaning, ".")] $(#[$more])* $member,)*
        }

        impl $kind {
            /// Every one, in order.
            pub const ALL: &[Self] = &[$(Self::$member),*];

            fn row(self) -> $columns {
                match self {
                    $(Self::$member => ($name, $symbol, $meaning $(, $rest)*),)*
                }
            }
        }
    };
}

pub(crate) use table;
