//! A reference sender's deliberate defects, as one table.

/// Defines the enum `Bug`. Each row has a variant, its name for `--bug`, a scenario that shows the
/// bug, the rule that the bug raises in that scenario, and a description.
macro_rules! bugs {
    ($($bug:ident $name:literal $scenario:literal $rule:ident $description:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Bug {
            $($bug),*
        }

        impl Bug {
            pub const ALL: &[Self] = &[$(Self::$bug),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$bug => $name),*
                }
            }

            pub fn description(self) -> &'static str {
                match self {
                    $(Self::$bug => $description),*
                }
            }
        }

        impl clap::ValueEnum for Bug {
            fn value_variants<'a>() -> &'a [Self] {
                Self::ALL
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                let (scenario, rule) = match self {
                    $(Self::$bug => ($scenario, $crate::verdict::Rule::$rule)),*
                };
                let help = format!("{} (`{scenario}` raises {})", self.description(), rule.id());
                Some(clap::builder::PossibleValue::new(self.name()).help(help))
            }
        }
    };
}

pub(crate) use bugs;
