//! A reference sender's deliberate defects, as one table.

/// Defines `Bug`. Each row has a name, a scenario that shows the bug, the rule that it raises there,
/// and what it does.
macro_rules! bugs {
    ($($bug:ident $name:literal $scenario:literal $rule:ident $what:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Bug {
            $($bug),*
        }

        impl Bug {
            pub const ALL: &[Self] = &[$(Self::$bug),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            pub fn description(self) -> &'static str {
                [$($what),*][self as usize]
            }
        }

        impl clap::ValueEnum for Bug {
            fn value_variants<'a>() -> &'a [Self] {
                Self::ALL
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                let caught_by = [$(($scenario, $crate::verdict::Rule::$rule)),*];
                let (scenario, rule) = caught_by[*self as usize];
                let help = format!("{} (`{scenario}` raises {})", self.description(), rule.id());
                Some(clap::builder::PossibleValue::new(self.name()).help(help))
            }
        }
    };
}

pub(crate) use bugs;
