//! What a message may ask its reader to change. Each front end spells these in its own way.

/// Something that a user chooses outside the sweep file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The name of the result.
    Output,
    /// Replacing a result that exists.
    Overwrite,
    /// The number of threads.
    Threads,
    /// Values that override those of the sweep file.
    Values,
    /// Which shard to run.
    Shard,
    /// Shards that share one file.
    InPlace,
    /// Using an unknown file system for those.
    TrustFileSystem,
    /// The variable to draw or to trace.
    Field,
    /// The levels to trace.
    Levels,
    /// The dimensions that are held.
    Held,
    /// The dimensions that are cut to a range.
    Ranges,
    /// The one that gets a panel for each value.
    Panels,
    /// The one across.
    X,
    /// The one upwards.
    Y,
    /// What makes one value of a table's rows.
    Across,
    /// Other variables whose level curves lie on a map.
    Over,
}

/// A front end's words for the settings. By default they are the names in this library.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spelling(&'static [(Setting, &'static str)]);

impl Spelling {
    /// A setting that is left out keeps its default.
    pub const fn new(words: &'static [(Setting, &'static str)]) -> Self {
        Self(words)
    }

    /// The word for one.
    pub fn of(self, setting: Setting) -> &'static str {
        let own = self.0.iter().find(|word| word.0 == setting).map(|word| word.1);
        own.unwrap_or(match setting {
            Setting::Output => "`output`",
            Setting::Overwrite => "`overwrite`",
            Setting::Threads => "`threads`",
            Setting::Values => "`settings`",
            Setting::Shard => "`shard`",
            Setting::InPlace => "`in_place`",
            Setting::TrustFileSystem => "`trust_file_system`",
            Setting::Field => "`variable`",
            Setting::Levels => "`levels`",
            Setting::Held => "`held`",
            Setting::Ranges => "`ranges`",
            Setting::Panels => "`panels`",
            Setting::X => "`x`",
            Setting::Y => "`y`",
            Setting::Across => "`across`",
            Setting::Over => "`over`",
        })
    }
}

/// The end of a message, where its fix is to change a setting.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Remedy {
    Rename,
    RenameOrOverwrite,
    GiveValue,
    /// A value that overrides the sweep file is at fault.
    ChangeValue,
    BeginInPlace,
    /// With so many shards.
    GoOnInPlace(u64),
    UseOrdinaryShards,
    UseOrdinaryShardsOrTrust,
}

impl Remedy {
    pub(crate) fn spelt(self, spelling: Spelling) -> String {
        let [output, overwrite, values, shard, in_place, trust] = [
            Setting::Output,
            Setting::Overwrite,
            Setting::Values,
            Setting::Shard,
            Setting::InPlace,
            Setting::TrustFileSystem,
        ]
        .map(|setting| spelling.of(setting));
        let ordinary = format!(
            "leave out {in_place} to write ordinary shards, and join them with `plaque merge`"
        );
        match self {
            Self::Rename => format!("choose another name with {output}"),
            Self::RenameOrOverwrite => {
                format!("choose another name with {output}, or replace it with {overwrite}")
            }
            Self::GiveValue => format!("under [parameters] or with {values}, or sweep it"),
            Self::ChangeValue => format!("(in {values})"),
            Self::BeginInPlace => {
                format!("run `plaque sweep` with {shard} I/N {in_place} and the same {output}")
            }
            Self::GoOnInPlace(count) => {
                format!(
                    "go on with {shard} I/{count} {in_place}, and then `plaque merge` with {in_place}"
                )
            }
            Self::UseOrdinaryShards => ordinary,
            Self::UseOrdinaryShardsOrTrust => {
                format!(
                    "{ordinary}. If you know that it keeps the writes of different nodes apart, add {trust}"
                )
            }
        }
    }
}
